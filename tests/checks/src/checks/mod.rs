//! The checks. Each returns a line that says how much it covered.

#[cfg(floe_steps)]
mod adversary;
#[cfg(floe_steps)]
mod anywhere;
#[cfg(all(floe_steps, not(floe_small), target_pointer_width = "64"))]
mod bounded;
#[cfg(all(floe_steps, feature = "shuttle"))]
mod capacity;
#[cfg(all(floe_steps, not(floe_small), target_pointer_width = "64"))]
mod costs;
#[cfg(floe_steps)]
mod crowd;
#[cfg(all(floe_steps, floe_small))]
mod handover;
#[cfg(floe_steps)]
mod memory;
#[cfg(floe_steps)]
mod random;
#[cfg(all(floe_steps, floe_small))]
mod relay;
#[cfg(floe_steps)]
mod task;
#[cfg(floe_steps)]
mod undo;
#[cfg(floe_loom)]
mod weak;

type Check = fn(&crate::Plan) -> String;

/// Those that this build can run.
pub const ALL: &[(&str, Check)] = &[
    #[cfg(floe_loom)]
    ("loom", weak::models),
    #[cfg(all(floe_steps, feature = "shuttle"))]
    ("shuttle", random::schedules),
    #[cfg(floe_steps)]
    ("threads", random::threads),
    #[cfg(floe_steps)]
    ("stop", anywhere::stop),
    #[cfg(floe_steps)]
    ("interrupt", anywhere::interrupt),
    #[cfg(floe_steps)]
    ("orphan", anywhere::orphan),
    #[cfg(all(floe_steps, floe_small))]
    ("relay", relay::two_stalls),
    #[cfg(all(floe_steps, floe_small))]
    ("relay-homes", handover::two_stalls_at_a_home),
    #[cfg(floe_steps)]
    ("undo", undo::behind_a_late_context),
    #[cfg(floe_steps)]
    ("bytes", random::fuzz_inputs),
    #[cfg(floe_steps)]
    ("adversary", adversary::lose_every_race),
    #[cfg(floe_steps)]
    ("fail", memory::fail_anywhere),
    #[cfg(floe_steps)]
    ("crowd", crowd::inserts_in_a_migration),
    #[cfg(floe_steps)]
    ("never-ticks", memory::never_ticks),
    #[cfg(all(floe_steps, feature = "shuttle"))]
    ("capacity", capacity::holds),
    #[cfg(all(floe_steps, not(floe_small), target_pointer_width = "64"))]
    ("bounded", bounded::work),
    #[cfg(all(floe_steps, not(floe_small), target_pointer_width = "64"))]
    ("costs", costs::growth),
];
