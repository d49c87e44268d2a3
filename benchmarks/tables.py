"""Cases given as distance tables: certified gaps on CAB and Turkey, and how well seeds agree."""

from statistics import fmean

from common import reference_dir, solve

OPEN_CASES = {
    "median, 10 hubs and 20 links": "--problem median --hubs 10 --links 20 --alpha 0.8",
    "multimodal, 5 hubs and 3 air links": "--problem multimodal --hubs 5 --air-links 3 --alpha 0.8 "
    "--air-alpha 0.6 --time-alpha 0.9 --air-cost-factor 10 --tight-time 720 --max-time 1440 "
    "--normalize-flow",
}


def main() -> None:
    data = reference_dir() / "data"
    for name in ("cab25", "turkey81"):
        runs = [solve(data / name, "--problem", "median", "--hubs", hubs) for hubs in range(2, 9)]
        gap, longest = fmean(run["gap"] for run in runs), max(run["seconds"] for run in runs)
        print(
            f"{name}, 2 to 8 hubs: mean gap {100 * gap:.4f}%, at most {longest:.1f} s", flush=True
        )
    for name, options in OPEN_CASES.items():
        case = data / "turkey81", *options.split(), "--time-limit", 30
        runs = [solve(*case, "--seed", seed) for seed in range(5)]
        costs, gaps = ([run[key] for run in runs] for key in ("objective", "gap"))
        print(
            f"turkey81, {name}: seeds differ by {100 * (max(costs) / min(costs) - 1):.4f}%, "
            f"gaps up to {100 * max(gaps):.2f}%, at most {max(r['seconds'] for r in runs):.0f} s"
        )


if __name__ == "__main__":
    main()
