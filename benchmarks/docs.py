"""Run the commands that the README and docs mark as long, from the top of the checkout.

Name pages to run only theirs. All of them take several hours, most of it the peers'.
"""

import re
import subprocess
import sys
from pathlib import Path

from measure import ROOT

for page in [Path(name) for name in sys.argv[1:]] or [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
    for script in re.findall(r"^<!-- long -->\n```sh\n(.*?)^```$", page.read_text(), re.M | re.S):
        print(f"{page.name}:\n{script}", flush=True)
        subprocess.run(["sh", "-ec", script], cwd=ROOT, check=True)
