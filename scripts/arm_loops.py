#!/usr/bin/env python3
"""Checks the inner loops in the engine's ARM assembly, and estimates their cycles with llvm-mca.

Usage: arm_loops.py ASSEMBLY LLVM_MCA. `just estimate-arm` makes the assembly and runs this.
"""

import re
import subprocess
import sys
from dataclasses import dataclass

BLOCKS_A_TURN = 8
TOLERANCE = 0.10
# Each core, and the function in `kernel/simd/arm` that it runs.
CORES = {"neoverse-n1": "on_aes", "neoverse-v2": "on_sha3"}
STEPS = {"CTR": "Plain", "SSAKE share": "Diff", "SSAKE reconstruct": "Undiff", "CTR and fold": "Fold"}


@dataclass
class Loop:
    function: str
    lines: list[str]

    def count(self, mnemonic: str) -> int:
        return sum(line.split()[0] == mnemonic for line in self.lines)

    def is_in(self, *names: str) -> bool:
        # A mangled name has each of its words behind that word's length.
        return all(f"{len(name)}{name}" in self.function for name in names)

    def spills(self) -> int:
        """Accesses to the stack, beyond the one load and one store that pass each counter on."""
        on_stack = sum(bool(re.search(r"\[(sp|x29)\b", line)) for line in self.lines)
        return max(0, on_stack - 2 * BLOCKS_A_TURN)

    def lone_mixes(self) -> int:
        """AESMC instructions that do not stand right behind their AESE."""
        words = [line.replace(",", "").split() for line in self.lines]
        return sum(
            this[0] == "aesmc" and before[:2] != ["aese", this[2]] for before, this in zip(words, words[1:])
        )


def innermost_loops(assembly: str) -> list[Loop]:
    loops: list[Loop] = []
    function, label = "", ""
    lines: list[str] = []
    for line in assembly.splitlines():
        if line.endswith(":") and not line.startswith(".Ltmp"):
            label, lines = line[:-1], []
            function = function if label.startswith(".") else label
        elif re.match(r"\t[a-z]", line):
            lines.append(line.strip())
            if line.split()[-1] == label:
                loops.append(Loop(function, lines.copy()))
    return loops


def cycles(mca: str, core: str, lines: list[str]) -> float:
    turns = 200
    command = [mca, "-mtriple=aarch64", f"-mcpu={core}", "-mattr=+aes,+sha3", f"-iterations={turns}"]
    report = subprocess.run(command, input="\n".join(lines), capture_output=True, text=True, check=True).stdout
    return int(report.split("Total Cycles:")[1].split()[0]) / turns


def check_aes(loops: list[Loop], mca: str, core: str, bits: int) -> list[str]:
    """Prints a row for each step, and returns what is wrong."""
    rounds = bits // 32 + 6
    per_block: dict[str, float] = {}
    faults: list[str] = []
    for name, step in STEPS.items():
        found = [
            loop
            for loop in loops
            if loop.is_in(CORES[core], "Ctr", step) and loop.count("aese") == BLOCKS_A_TURN * rounds
        ]
        if not found:
            return [f"no loop found for {name}, AES-{bits}, {core}"]
        if any(loop.spills() for loop in found):
            faults.append(f"{name}, AES-{bits}, {core}: spills")
        if any(loop.lone_mixes() for loop in found):
            faults.append(f"{name}, AES-{bits}, {core}: an AESMC is not beside its AESE")
        lines = max(found, key=lambda loop: len(loop.lines)).lines
        per_block[name] = cycles(mca, core, lines) / BLOCKS_A_TURN
        if name == "CTR":
            per_block["AES alone"] = cycles(mca, core, [line for line in lines if line.startswith("aes")]) / BLOCKS_A_TURN
    print(f"{core:12} AES-{bits}", *(f"{name} {value:.2f}" for name, value in per_block.items()), sep="   ")
    for name, base in [("CTR", "AES alone"), ("SSAKE share", "CTR"), ("SSAKE reconstruct", "CTR")]:
        if per_block[base] / per_block[name] < 1 - TOLERANCE:
            faults.append(f"{name}, AES-{bits}, {core}: only {per_block[base] / per_block[name]:.3f} of the speed of {base}")
    return faults


def check_aegis(loops: list[Loop], mca: str, core: str) -> list[str]:
    """A turn takes one lane through a step, which is eight rounds for two blocks of text."""
    found = [loop for loop in loops if loop.is_in(CORES[core], "Aegis") and loop.count("aese") == 8]
    found = [loop for loop in found if loop.count("str") + loop.count("stur") + loop.count("stp")]
    if not found:
        return [f"no loop found for AEGIS, {core}"]
    per_block = [cycles(mca, core, loop.lines) / 2 for loop in found]
    print(f"{core:12} AEGIS     {min(per_block):.2f} to {max(per_block):.2f}, over sealing, opening and the four lanes")
    faults: list[str] = []
    if any(re.search(r"\bq\d+, \[(sp|x29)\b", line) for loop in found for line in loop.lines):
        faults.append(f"AEGIS, {core}: spills")
    if any(loop.lone_mixes() for loop in found):
        faults.append(f"AEGIS, {core}: an AESMC is not beside its AESE")
    return faults


def check_others(loops: list[Loop]) -> list[str]:
    faults: list[str] = []
    keccak = [loop for loop in loops if loop.is_in("on_sha3", "ApplyPad") and loop.count("bcax")]
    if not keccak or not all(loop.count("xar") and loop.count("eor3") for loop in keccak):
        faults.append("Keccak does not use the SHA-3 instructions")
    products = [loop for loop in loops if loop.is_in("Multiply") and loop.count("tbl")]
    if not products or any(re.search(r"\bq\d+, \[(sp|x29)\b", line) for loop in products for line in loop.lines):
        faults.append("GF(256) lacks table look-ups, or spills")
    return faults


def main() -> int:
    with open(sys.argv[1], encoding="utf-8") as assembly:
        loops = innermost_loops(assembly.read())
    print("Cycles for a block, as llvm-mca estimates them:")
    faults = [fault for core in CORES for bits in (128, 256) for fault in check_aes(loops, sys.argv[2], core, bits)]
    faults += [fault for core in CORES for fault in check_aegis(loops, sys.argv[2], core)]
    faults += check_others(loops)
    print("\n".join(faults) or "No AES, AEGIS or GF(256) loop spills, every AESMC follows its AESE, and Keccak uses SHA-3.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
