"""How many factors of the real models commute under each `states` rule, and what folding them saves."""

import statistics
from collections import defaultdict

from symfold import SymfoldError, read
from symfold.detection.detector import Detector
from symfold.detection.summary import summarise
from symfold.formats.files import model_files
from timing import print_table, real_model

RULES = ("label", "position", "any")


def main() -> None:
    folder = real_model("")
    found = defaultdict(list)
    for path in model_files(folder):
        try:
            model = read(path)
        except SymfoldError:
            continue  # some files are there to be refused
        for rule in RULES:
            summary = summarise(model, str(path), Detector(states=rule))
            found[rule].append(summary)
    rows = []
    for rule, summaries in found.items():
        left = [each.folded_entries / each.entries for each in summaries]
        rows.append(
            [
                rule,
                f"{sum(len(each.commutative) for each in summaries):,}",
                f"{sum(each.entries - each.folded_entries for each in summaries):,}",
                sum(bool(each.commutative) for each in summaries),
                sum(share <= 0.75 for share in left),
                sum(share <= 0.5 for share in left),
                f"{statistics.median(left):.0%}",
                f"{min(left):.1%}",
            ]
        )
    factors, entries = (sum(getattr(each, size) for each in found["any"]) for size in ("factors", "entries"))
    header = ["states", "commutative factors", "entries saved", "models with any", "that lose a quarter"]
    header += ["half", "entries left, median", "least"]
    print_table(f"{len(found['any'])} models, {factors:,} factors, {entries:,} entries", header, rows)


if __name__ == "__main__":
    main()
