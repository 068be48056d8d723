# shellcheck shell=bash
# Seeded bugs, which `tests/verify --mutants` puts into a copy of src/ one at a time.
#
#   mutant NAME BUILD CHECK ONLY \
#       FILE OLD NEW
#
# CHECK, on the maps or models that ONLY selects, must fail once OLD in src/FILE has become NEW.
# If BUILD is `suite` or `suite-32`, it is `cargo test --test CHECK ONLY` that must fail.

# Orderings and fences.
mutant slot-release loom loom 'publish against read, inline' \
    fset/write_once/node.rs 'exchange(old.0, new.0, SeqCst' 'exchange(old.0, new.0, crate::sync::Acquire'
mutant root-release loom loom 'read against compaction, wait-free' \
    fset/root.rs 'cas(old.0, new.0, SeqCst' 'cas(old.0, new.0, crate::sync::Acquire'
mutant offline-release loom loom 'retire against tick, inline' \
    reclaim/record.rs 'store(OFFLINE, Release)' 'store(OFFLINE, Relaxed)'
mutant context-drop-release loom loom 'dropping a context, inline' \
    reclaim/record.rs 'store(vacancy as usize, Release)' 'store(vacancy as usize, Relaxed)'
mutant online-fence loom loom 'going online against reclaim, inline' \
    reclaim/registry.rs $'fence(SeqCst);\n        let epoch' 'let epoch'
mutant reclaim-fence loom loom 'going online against reclaim, inline' \
    reclaim/registry.rs $'fence(SeqCst);\n        let mut vacant' 'let mut vacant'
mutant reserve-acquire loom loom 'filling the reserve, inline' \
    memory/reserve.rs 'swap(ptr::null_mut(), Acquire)' 'swap(ptr::null_mut(), Relaxed)'
mutant announce-release loom loom 'helping, wait-free-0' \
    table/announce.rs 'store(fields.cast(), Release)' 'store(fields.cast(), Relaxed)'
mutant root-acquire tsan threads '' \
    fset/root.rs 'self.0.load(SeqCst)' 'self.0.load(crate::sync::Relaxed)'

# The table.
mutant third-read loom loom 'the third read, inline' \
    table/generation.rs 'Source::Done => self,' \
    'Source::Done => return (self, self.draft::<F>(position)),'
mutant root-not-frozen small shuttle '' \
    fset/root.rs 'fetch_or(FROZEN,' 'fetch_or(0,'
mutant chain-not-sealed small interrupt inline \
    fset/write_once/mod.rs $'first.seal_chain();\n        }' '}'
mutant stale-put real interrupt inline \
    fset/write_once/chain.rs 'now.is_sealed() || !holds(now)' 'now.is_sealed()'
mutant waits-for-migrator small stop inline \
    table/migrate.rs 'migrated += 1;' 'return Ok(());'
mutant scan-repeats small shuttle inline \
    table/walk.rs 'hash(item) }) >= from' 'hash(item) }) >= from || true'

# Reclamation.
mutant one-epoch-early asan-no-cache relay boxed \
    reclaim/epoch.rs 'GRACE: usize = 4' 'GRACE: usize = 3'
mutant stale-probe asan-no-cache relay boxed-wait-free-0 \
    raw/read.rs 'stored == hash' 'stored == hash || true'
mutant two-epochs-early small shuttle '' \
    reclaim/epoch.rs 'GRACE: usize = 4' 'GRACE: usize = 2'
mutant no-grace asan-no-cache threads '' \
    reclaim/record.rs 'self.is_online() &&' 'false &&'
mutant wrong-blocker small never-ticks inline \
    reclaim/shortage.rs 'laggard.or(asker)' 'asker.or(laggard)'

# Helping.
mutant applied-twice small orphan wait-free-0 \
    fset/ticket.rs 'self.decide(response.as_ptr()) == response.as_ptr()' \
    '!self.decide(response.as_ptr()).is_null()'
mutant never-helps small adversary wait-free \
    table/announce.rs 'announced.load(Relaxed) != 0' 'announced.load(Relaxed) == usize::MAX'
mutant left-unsettled small orphan '' \
    table/announce.rs $'self.settle(descriptor.request.hash);\n                }' '}'
mutant helps-other-maps small orphan wait-free-0 \
    table/announce.rs 'envelope.as_ref().table == self.identity()' 'true'

# Handlers and memory.
mutant handler-drops small interrupt boxed \
    raw/draft.rs 'Self::HAS_DESTRUCTORS && cx.is_interrupt()' 'false'
mutant handler-frees small shuttle '' \
    reclaim/blocks.rs 'self.retire(pool, block, block, 1);' \
    'self.domain.heap.free_block(block, pool.layout(), self.stripe);'
mutant leaks-on-failure small fail wait-free \
    fset/copy_on_write/edit.rs 'unsafe { edit.abandon::<T, N>(supply) };' ''
mutant no-spares small fail wait-free \
    reclaim/blocks.rs 'let is_urgent = need == Need::Urgent;' 'let is_urgent = false;'
mutant arena-stays-behind suite suite api::arena \
    memory/arena/mod.rs ' || state.address != memory.addr()' ''
mutant merge-adds-no-spares small crowd 'wait-free-2, Merge, Nobody' \
    table/migrate.rs 'if need == Need::Lasting {' 'if need == Need::Lasting && width == 2 {'
mutant spares-for-one-chain small crowd 'wait-free-2, Merge, Handler' \
    reclaim/supply.rs '{ 1 } else { 2 }' '{ 1 } else { 1 }'

# Bounded work.
mutant migrates-more real bounded inline \
    tuning.rs 'MIGRATIONS_PER_STEP: usize =' 'MIGRATIONS_PER_STEP: usize = 2 *'
mutant frees-all real bounded inline \
    reclaim/collect.rs '*budget -= 1;' ''
