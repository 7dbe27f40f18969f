"""The tasks of a plant owner, who has prices and no system model."""

from runner._owner.advise import run_advise
from runner._owner.backtest import run_backtest

__all__ = ["run_advise", "run_backtest"]
