// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_estimation_EXPORTS
#define ESTIMATION_API __GR_ATTR_EXPORT
#else
#define ESTIMATION_API __GR_ATTR_IMPORT
#endif
