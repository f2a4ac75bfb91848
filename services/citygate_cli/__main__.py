"""The entry point of the `citygate` command."""

import gc


def main() -> None:
    # Imports and batches make many objects at once, and the default thresholds would walk the heap for them.
    gc.set_threshold(500_000, 5, 5)
    from citygate_cli.main import run

    run()


if __name__ == "__main__":
    main()
