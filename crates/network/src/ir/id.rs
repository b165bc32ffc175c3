//! Typed indices into a network's tables.

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        pub struct $name(pub u32);

        impl $name {
            /// The id of a table's entry at `index`. The loader's limits keep that within 32 bits.
            #[inline]
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// The position in its table.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    /// A cell of [`Memory`](crate::Memory).
    Address;
    /// A channel, or one element of a channel array.
    ChannelId;
    /// A clock, or one element of a clock array.
    ClockId;
    /// An edge of a process.
    EdgeId;
    /// A function. One declared in a template is compiled once for each process.
    FunctionId;
    /// A process, by its position on the system line.
    ProcessId;
    /// A double in the state, or one element of an array of them.
    RealId;
}
