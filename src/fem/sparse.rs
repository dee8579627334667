//! Sparse Cholesky.
