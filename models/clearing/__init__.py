"""Clear a horizon: assemble its MIP, add line limits, commit, dispatch and price."""
