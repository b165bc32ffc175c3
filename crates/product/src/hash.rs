//! The hash function for packed states.

use timedart_network::Word;

/// The hash of some packed words, which is the same on every machine.
#[inline(always)]
pub fn hash_words(words: &[Word]) -> u64 {
    let fold = |hash: u64, word: &Word| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    fold(words.iter().fold(0x243f_6a88_85a3_08d3, fold), &0x1319_8a2e_0370_7344)
}
