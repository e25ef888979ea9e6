"""Play a scenario many times: compare variants, sweep a grid, design a contract, replicate a run."""
