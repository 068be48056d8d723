//! The word list that string keys come from.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{Context, Result, ensure};

/// The distinct words in the file at `path`, in a fixed order. They are never freed.
pub fn read(path: &Path) -> Result<Vec<&'static str>> {
    let bytes = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let text: &str = String::from_utf8_lossy(&bytes).into_owned().leak();
    let words: BTreeSet<_> = text.split_whitespace().collect();
    ensure!(words.len() >= 2, "{} has fewer than two words", path.display());
    Ok(words.into_iter().collect())
}
