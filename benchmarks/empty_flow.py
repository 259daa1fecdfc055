"""A Prefect flow that does nothing, on the temporary server of a refresh: the least that such a refresh can take."""

import os

from fertility.cli.tuning import tune


def nothing() -> None:
    """The body of the flow."""


def main() -> None:
    tune()
    from fertility.flows.operate.server import serving

    with serving() as server:  # it boots while Prefect is imported here
        from prefect import flow

        from fertility.flows.operate.flow import connected

        with connected(server.url):
            flow(nothing)()
    os._exit(0)  # as the command does


if __name__ == "__main__":
    main()
