"""Where the public sample files are. They are not in the repository, so whatever reads them must do without."""

import os
from pathlib import Path

SAMPLES = Path(os.environ.get("CITYGATE_SAMPLES", Path(__file__).parents[3] / "shared" / "samples")).resolve()
NO_SAMPLES = "the public sample files are not here; name their folder in CITYGATE_SAMPLES"
