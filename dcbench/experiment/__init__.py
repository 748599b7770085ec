"""From a config to stored runs: config, plan, execute, store."""
