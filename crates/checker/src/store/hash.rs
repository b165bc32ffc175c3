//! The hash function of the store's tables.

use timedart_network::Word;

/// Hashes words two at a time, with one multiplication for each pair.
#[inline(always)]
pub(super) fn hash_row(words: &[Word]) -> u64 {
    let (pairs, rest) = words.as_chunks::<2>();
    let mix = |hash, [a, b]: [Word; 2]| fold(a ^ hash, b ^ 0x1319_8a2e_0370_7345);
    let hash = pairs.iter().copied().fold(0x243f_6a88_85a3_08d3, mix);
    let hash = rest.first().map_or(hash, |&last| mix(hash, [last, 0]));
    fold(hash, 0x9e37_79b9_7f4a_7c15)
}

#[inline(always)]
fn fold(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}
