"""The noise tracker."""
