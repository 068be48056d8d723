//! cargo wants a source file.
