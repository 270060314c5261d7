"""Time and memory of the demo and of each study, imports included: python -m benchmarks.studies"""

from benchmarks.scale import STUDY, measure


def main() -> None:
    commands = {"demo": ["demo"]} | {
        file.stem: ["run", file] for file in sorted(STUDY.parent.glob("*.toml"))
    }
    print("| Study | Seconds | Peak GB |\n|---|---|---|")
    for name, arguments in commands.items():
        measured = measure(*arguments)
        print(f"| {name} | {measured.seconds:.1f} | {measured.gigabytes:.2f} |", flush=True)


if __name__ == "__main__":
    main()
