"""./run bench: every figure that docs/performance.md quotes."""

import fusion
import scoring
import speed
import transforms

if __name__ == "__main__":
    speed.report()
    print()
    scoring.report()
    print()
    fusion.report()
    print()
    transforms.report()
