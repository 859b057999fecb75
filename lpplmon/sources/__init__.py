"""Where prices come from: files, frames, samples and data services."""
