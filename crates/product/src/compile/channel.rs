//! The channel of a synchronisation label.
//!
//! Models pass values by receiving on `c[i][v]` with a `select` for `v`. The edges that this expands to
//! differ only in a constant part of the index, so they share the code for the part that varies.

use timedart_code::{CodeId, CompiledInteger, Program};
use timedart_network::{ChannelId, Network, Place, Root};

use crate::network_facts::possible_channels;

/// The channel that an edge sends or receives on.
#[derive(Clone, Copy, Debug)]
pub(crate) enum CompiledChannel {
    /// The edge uses this channel in every state.
    Fixed(ChannelId),
    /// The edge indexes an array of channels with variables, as in `c[i]`. The channel's id is the
    /// value of the compiled expression `base` in the current state, plus `offset`.
    Varying { base: CodeId, offset: i32 },
}

/// Compiles the channels of a network's edges in order, so that the edges of one `select` can share
/// one compiled index expression.
#[derive(Default)]
pub(super) struct ChannelCompiler<'n> {
    /// The last channel expression that got code of its own, with the channels that it may name.
    last: Option<(&'n Place, Vec<ChannelId>, CodeId)>,
}

impl<'n> ChannelCompiler<'n> {
    pub(super) fn compile(
        &mut self,
        network: &Network,
        place: &'n Place,
        program: &mut Program<'n>,
    ) -> CompiledChannel {
        if let Some((last, channels, base)) = &self.last
            && matches!(place.root, Root::Global(_))
            && (&place.root, &place.indices) == (&last.root, &last.indices)
            && let Some(offset) = common_distance(channels, &possible_channels(network, place))
        {
            return CompiledChannel::Varying { base: *base, offset };
        }
        match CompiledInteger::index_of(program, place) {
            CompiledInteger::Constant(channel) => CompiledChannel::Fixed(ChannelId(channel as u32)),
            CompiledInteger::Code(base) => {
                self.last = Some((place, possible_channels(network, place), base));
                CompiledChannel::Varying { base, offset: 0 }
            }
            CompiledInteger::Variable(_) => unreachable!("no variable holds a channel"),
        }
    }
}

/// If `to` is the list `from` with one constant added to every channel id, gives that constant.
fn common_distance(from: &[ChannelId], to: &[ChannelId]) -> Option<i32> {
    let mut distances = from.iter().zip(to).map(|(from, to)| to.0 as i32 - from.0 as i32);
    let first = distances.next()?;
    (from.len() == to.len() && distances.all(|distance| distance == first)).then_some(first)
}
