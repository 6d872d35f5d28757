"""`ismscope calc`: the interference models, each printed term by term."""

import typer

from . import calc_fields, calc_levels, calc_limits, calc_oven, calc_production

commands = typer.Typer(help="Convert levels and work through the interference models.", no_args_is_help=True)
for module in (calc_levels, calc_limits, calc_fields, calc_production, calc_oven):
    commands.add_typer(module.commands)
