"""A program: Antimony on standard input, and SBML or a complaint in the file that it is given.

libAntimony keeps its models in global state, recurses without limit and cannot be interrupted. In
a process of its own none of that can touch the caller, and the cost is little more than its import.
"""

import os
import sys

REFUSED = 65


def main(output: str, folder: str) -> int:
    import antimony

    os.chdir(folder)  # where imports are looked for; only now, so that no module comes from there
    try:
        loaded = antimony.loadAntimonyString(sys.stdin.buffer.read().decode()) >= 0
        sbml = antimony.getSBMLString(antimony.getMainModuleName()) if loaded else None
        answer = sbml or antimony.getLastError()
    except UnicodeDecodeError as error:  # its complaints may quote half of a character
        sbml, answer = None, error.object.decode(errors="replace")
    with open(output, "w", encoding="utf-8") as file:
        file.write(answer or "")
    return 0 if sbml else REFUSED


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
