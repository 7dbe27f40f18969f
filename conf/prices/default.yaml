# Market prices for task=backtest and task=advise. In task=simulate they replace the simulated history.
path: null # a file, a folder or a zip
node: null # needed when the files hold several
