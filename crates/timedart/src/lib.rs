//! An open verifier for UPPAAL models.
