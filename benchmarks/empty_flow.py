"""A Prefect flow that does nothing, on the temporary server of a refresh: the least that such a refresh can take."""

from fertility.flows.operate.server import serving


def nothing() -> None:
    """The body of the flow."""


def main() -> None:
    with serving() as server:  # it boots while Prefect is imported here
        from prefect import flow

        with server.connected():
            flow(nothing)()


if __name__ == "__main__":
    main()
