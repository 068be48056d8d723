//! How helpers cooperate on a bucket: Figure 6 of the paper, without a garbage collector.
//!
//! The figure installs an operation in a node and then builds the node's successor. If that
//! allocation failed, the operation could neither finish nor be undone. So here a helper builds
//! the successor first, and installs it with the operation as a *proposal*, by a marked root.
//! Whoever meets a proposal settles it, which needs no memory:
//!
//! 1. Offer it to the operation's ticket. Only one offer ever wins, and none after a cancel.
//! 2. Swing the root to the successor if it won, and back to what it was if not.
//!
//! The operation takes effect at the swing. Until then, readers read the chain as it was.

use core::alloc::Layout;
use core::ptr::NonNull;

use super::edit::Edit;
use crate::fset::ticket::Response;
use crate::fset::{Bucket, Root, Ticket};
use crate::memory::Block;
use crate::supply::{Class, Supply};

#[repr(C)]
pub struct Proposal {
    response: Response,
    ticket: NonNull<Ticket>,
    edit: Edit,
}

impl Proposal {
    pub const LAYOUT: Layout = Layout::new::<Self>();

    /// Writes a proposal, and returns the root that installs it.
    ///
    /// # Safety
    /// The caller owns `block`, which has room for a proposal.
    pub unsafe fn create<T>(
        block: Block,
        ticket: &Ticket,
        edit: Edit,
        found: Option<&T>,
        put: Option<NonNull<T>>,
    ) -> Root {
        let proposal = block.cast::<Self>().as_ptr();
        // SAFETY: the caller's promise.
        unsafe {
            block.link().witness.write();
            (&raw mut (*proposal).response.found)
                .write(found.map(|item| NonNull::from(item).cast()));
            (&raw mut (*proposal).response.put).write(put.map(NonNull::cast));
            (&raw mut (*proposal).ticket).write(ticket.into());
            (&raw mut (*proposal).edit).write(edit);
        }
        Root::of(block.cast::<Self>()).marked()
    }

    /// The chain that readers of `root` read.
    ///
    /// # Safety
    /// `root` is live.
    #[inline]
    pub unsafe fn look_past(root: Root) -> Root {
        match root.block::<Self>() {
            Some(proposal) if root.is_marked() => {
                // SAFETY: a marked root points to a proposal.
                let proposal = unsafe { proposal.as_ref() };
                proposal.response.link.witness.read();
                proposal.edit.before
            }
            _ => root.plain(),
        }
    }

    /// Sees to it that the proposal at `root`, if it is one, is no longer in `bucket`. Wait-free.
    ///
    /// # Safety
    /// `root` is live and was loaded from `bucket`, whose chains are of `Chunk<T, N>`.
    #[inline(never)]
    pub unsafe fn settle<T: Copy, const N: usize>(bucket: &Bucket, root: Root, supply: Supply<'_>) {
        let Some(block) = root.block::<Self>().filter(|_| root.is_marked()) else { return };
        // SAFETY: a marked root points to a proposal. Its proposer does not leave `commit` while
        // it is installed, and by `commit`'s condition the ticket outlasts whoever saw it then.
        let (edit, accepted) = unsafe {
            let proposal = block.as_ref();
            proposal.response.link.witness.read();
            (proposal.edit, proposal.ticket.as_ref().offer(block.cast()))
        };
        let result = if accepted { edit.after } else { edit.before };
        // Only settling and freezing change a marked root, so a second try is the last.
        let settled = (!root.is_frozen() && bucket.replace(root, result).is_ok())
            || bucket.replace(root.frozen(), result.frozen()).is_ok();
        if settled {
            // SAFETY: one CAS takes a proposal out, and it was this context's.
            unsafe {
                if accepted {
                    edit.conclude::<T, N>(supply)
                } else {
                    edit.abandon::<T, N>(supply)
                }
                supply.retire(Class::Record, Block::of(block));
            }
        }
    }
}
