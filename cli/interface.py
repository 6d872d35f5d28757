import typer

commands = typer.Typer()


def welcome(context: typer.Context) -> None:
    print(context.get_help())
