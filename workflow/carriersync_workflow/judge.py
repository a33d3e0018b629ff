"""Print the verdicts of some papers, beside those of the reference.

python -m carriersync_workflow judge ROOT FINDINGS ...
"""

from pathlib import Path

from carriersync.study.tables import read_csv
from carriersync_workflow.report.contents import read_findings


def main(root: Path, *findings: Path) -> None:
    """Print a line for each claim, with the value of its least favourable condition."""
    path = root / "figures" / "reference" / "review" / "claims.csv"
    reference = dict(read_csv(path).set_index("id")["verdict"]) if path.is_file() else {}
    for claim in (claim for one in findings for claim in read_findings(one)["claims"]):
        line = f"{claim['id']:4} {claim['verdict']:14} {claim['title']}"
        if (worst := claim["worst"]) and worst["value"] is not None:
            line += f": {worst['value']:.3g} {worst['unit']}".rstrip() + f" for {worst['label']}"
        if (was := reference.get(claim["id"], claim["verdict"])) != claim["verdict"]:
            line += f"\n     CHANGED from the reference's '{was}'"
        print(line)
