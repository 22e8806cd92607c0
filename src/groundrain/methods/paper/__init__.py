"""The steps of Wesson & Pegram (2006) as published, and their two baselines."""
