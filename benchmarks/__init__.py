"""Speed, memory and coverage, as docs/performance.md and docs/methods.md state them."""
