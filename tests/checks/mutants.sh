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
    fset/write_once/node.rs 'cas(old.0, new.0, SeqCst' 'cas(old.0, new.0, crate::sync::Acquire'
mutant root-release loom loom 'read against compaction, wait-free' \
    fset/root.rs 'cas(old.0, new.0, SeqCst' 'cas(old.0, new.0, crate::sync::Acquire'
mutant offline-release loom loom 'retire against tick, inline' \
    reclaim/record.rs 'store(OFFLINE, Release)' 'store(OFFLINE, Relaxed)'
mutant context-drop-release loom loom "dropping a handler's context, inline" \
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
    table/generation.rs 'Source::Done => return (holder, holder.read::<F>(position)),' \
    'Source::Done => return (holder, holder.draft::<F>(position)),'
mutant root-not-frozen small shuttle '' \
    fset/root.rs 'fetch_or(FROZEN,' 'fetch_or(0,'
mutant chain-not-sealed small interrupt inline \
    fset/write_once/mod.rs $'first.seal_chain();\n        }' '}'
mutant stale-put real interrupt inline \
    fset/write_once/chain.rs 'now.is_sealed() || !holds(now)' 'now.is_sealed()'
mutant waits-for-migrator small stop inline \
    table/migrate.rs 'migration.prefetch::<F>(unit + 2 * MIGRATIONS_PER_STEP);' 'if true { return Ok(()); }'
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
    supply/shortage.rs 'laggard.or(asker)' 'asker.or(laggard)'

# Helping.
mutant applied-twice small orphan wait-free-0 \
    fset/ticket.rs 'self.decide(response.as_ptr()) == response.as_ptr()' \
    '!self.decide(response.as_ptr()).is_null()'
mutant never-helps small adversary wait-free \
    table/announce.rs 'announced.load(Relaxed) != 0' 'announced.load(Relaxed) == u32::MAX'
mutant left-unsettled small orphan '' \
    table/announce.rs $'self.settle(descriptor.request.hash);\n                }' '}'
mutant helps-other-maps small orphan wait-free-0 \
    table/announce.rs 'envelope.as_ref().table == self.identity()' 'true'

# Handlers and memory.
mutant handler-drops small interrupt boxed \
    raw/draft.rs 'Self::HAS_DESTRUCTORS && cx.is_interrupt()' 'false'
mutant handler-frees small shuttle '' \
    supply/blocks.rs 'self.retire(pool, block, block, 1);' \
    'self.domain.heap.free_block(block, pool.layout(), self.stripe);'
mutant leaks-on-failure small fail wait-free \
    fset/copy_on_write/edit.rs 'unsafe { edit.abandon::<T, N>(supply) };' ''
mutant no-spares small fail wait-free \
    supply/blocks.rs 'let is_urgent = need == Need::Urgent;' 'let is_urgent = false;'
mutant arena-stays-behind suite suite api::arena \
    memory/arena/mod.rs ' || state.address != memory.addr()' ''
mutant merge-adds-no-spares small crowd 'wait-free-2, Merge, Nobody' \
    table/migrate.rs 'if need == Need::Lasting {' 'if need == Need::Lasting && width == 2 {'
mutant spares-for-one-chain small crowd 'wait-free-2, Merge, Handler' \
    supply/mod.rs '{ 1 } else { 2 }' '{ 1 } else { 1 }'

# Bounded work.
mutant migrates-more real bounded inline \
    tuning.rs 'MIGRATIONS_PER_STEP: usize =' 'MIGRATIONS_PER_STEP: usize = 2 *'
mutant frees-all real bounded inline \
    reclaim/tick.rs '*budget -= 1;' ''

# Homes: lanes and stamps.
mutant lane-cools-early small relay-homes inline \
    fset/lanes.rs 'wrapping_sub(COOLING + 1)' 'wrapping_sub(COOLING)'
mutant home-cools-early small relay-homes inline \
    reclaim/epoch.rs '& mask > COOLING' '& mask >= COOLING'
mutant left-not-restamped small interrupt inline \
    fset/write_once/rebuild.rs '!root.is_marked()' 'true'
mutant left-not-carried small interrupt inline \
    fset/write_once/rebuild.rs 'control.left()' 'Stamp::new(0)'
mutant emptied-chain-frees-home small interrupt inline \
    fset/write_once/mod.rs 'Lanes::all_cooling(supply.cx.stamp())' 'Lanes::FREE'
mutant publishes-when-frozen small relay-homes inline \
    fset/write_once/home.rs '!root.is_open_home()' '!root.has_no_node()'
mutant publishes-blindly small interrupt inline \
    fset/write_once/home.rs 'lanes.matching(tag) != sought.matching(tag)' 'false'
mutant leaves-with-one-tag small fail inline \
    fset/write_once/rebuild.rs 'kept.lanes().tag(slot)' 'tag'
mutant cooling-moves-no-epoch suite suite homes::a_table_of_steady_size \
    reclaim/tick.rs '!self.awaits_cooling()' 'true'
mutant handler-keeps-cooling suite suite homes::slots_cool \
    reclaim/interrupt.rs 'self.0.delegate_cooling();' ''
mutant cooling-is-full suite suite homes::on_a_full_heap \
    supply/shortage.rs 'self.awaits_cooling()' 'false'

# Homes: migrating, and changing generations.
mutant half-a-split small fail boxed \
    table/migrate.rs 'draft.root = Root::EMPTY;' 'draft.root = Root::EMPTY; secured.top_up(4, Need::Lasting)?;'
mutant first-half-speaks small stop inline \
    table/migrate.rs 'self.ends(unit)[1]' 'self.ends(unit)[0]'
mutant anyone-writes-homes loom loom 'home: replace against a split, inline' \
    table/migrate.rs 'is_taker || !draft.has_home()' 'true'
mutant draft-not-vacated suite suite homes::a_split_that_was_overtaken \
    table/migrate.rs '.with(F::vacated(supply))' ''
mutant source-freed-at-once small stop inline \
    table/migrate.rs 'self.cx.retire_array(source.block(), target.released())' \
    'self.table.domain().destroy_array(source.block())'
mutant segments-freed-at-once real bounded inline \
    reclaim/tick.rs 'free_parts(&self.domain.heap, budget)' \
    'free_parts(&self.domain.heap, &mut { usize::MAX })'
mutant home-counts-as-empty suite suite homes::a_full_heap \
    fset/write_once/mod.rs 'return 1;' 'return 0;'
mutant freezes-without-memory suite suite homes::a_full_heap \
    table/migrate.rs 'it.root.lanes().is_empty()' 'true'
mutant no-fallback suite suite homes::a_full_heap \
    table/array.rs '.take(layout.size())' '.take(1)'
mutant refusal-keeps-segments suite suite homes::a_growth_that_runs_out \
    table/homes.rs 'matches!(is_whole, Ok(false))' '!matches!(is_whole, Ok(true))'
mutant grows-after-a-drain suite suite homes::a_growth_is_given_up \
    table/homes.rs 'self.table.len() >= next.buckets() / 2' 'true'
mutant closed-successor-leaks small stop inline \
    table/lifetime.rs 'self.cx.retire_array(successor.block(), 0)' '_ = successor'
mutant empty-homes suite suite homes::a_large_least_size \
    table/size.rs '(buckets..=buckets' '(0..=buckets'
mutant crowding-grows-on suite suite homes::hard_writing \
    table/size.rs 'len * 2 > now.buckets() * HOME_LOAD' 'true'

# Several maps, and contexts that come and go.
mutant known-by-domain suite suite api::nested \
    table/announce.rs 'ptr::from_ref(&self.table.head).cast()' 'ptr::from_ref(self.table.domain()).cast()'
mutant claim-without-a-block suite suite several_maps::the_failed_writes_of_other_maps_do \
    supply/mod.rs 'in claim.blocks()..' \
    'in claim.set(&pool.reserve, Purpose::Removals, wanted.max(claim.blocks()))..'
mutant cache-not-named suite suite several_maps::a_refusal_names \
    supply/shortage.rs 'record.cached_bytes.load(Relaxed) != 0' 'false'
mutant last-context-leaves-all suite suite flush::the_last_context \
    reclaim/flush.rs '0..FAREWELLS' '0..0'
mutant flush-passes-a-taker suite suite flush::flush_does_not_pass_a_list \
    reclaim/tick.rs 'result = Err(taker)' '_ = (taker, &mut result)'
mutant retain-judges-stale suite suite iteration::retain_asks_once \
    raw/bulk.rs 'may_have_moved = St::ENTRY.is_none()' 'may_have_moved = false'
mutant walks-start-alike real costs '' \
    table/walk.rs 'Tour::new(head, start(head))' 'Tour::new(head, start(head).min(Position(0)))'
mutant list-never-pruned real costs '' \
    reclaim/registry.rs 'vacant > VACANT_RECORDS' 'false'
mutant spares-without-slots suite suite full_heap::spares_that_are_added \
    supply/mod.rs 'while self.cx.widen(pool, false)? {}' ''

# A fixed heap.
mutant no-room-for-a-copy small capacity inline \
    table/plan.rs 'blocks: live + spares' 'blocks: live'
mutant loose-chains small capacity inline \
    supply/mod.rs 'self.account.guaranteed() != 0' 'false'
mutant size-not-pinned small capacity inline \
    table/size.rs 'self.pinned.store(log2.unwrap_or(0), Relaxed);' ''
mutant slab-freed-early small capacity inline \
    memory/slab.rs 'self.state.cas(CLOSED, CHANGING, AcqRel, Relaxed).is_err()' \
    '!self.turn(CLOSED, CHANGING)'
mutant slab-block-cached small capacity inline \
    supply/blocks.rs 'is_of_arrays() && pool.backing.is_none()' 'is_of_arrays()'
mutant slabs-try-the-heap small capacity inline \
    supply/slabs.rs 'self.may_use_heap().then' 'true.then'
mutant full-for-not-ticked small capacity '' \
    supply/slabs.rs 'cx.is_promised.set(!is_past);' ''
mutant holder-not-named small capacity '' \
    supply/slabs.rs 'cx.note_blocks_in_hand();' ''
mutant replaces-without-spares small capacity inline \
    supply/blocks.rs '(need == Need::Passing && is_thread)' 'false'
mutant refill-capped small capacity wait-free-0 \
    reclaim/tick.rs 'TICK_BUDGET + extra' 'TICK_BUDGET'
mutant clear-not-sealed small capacity inline \
    fset/write_once/mod.rs $'first.seal_chain();\n        let is_done' 'let is_done'
mutant doubles-without-room suite suite fixed_heap::a_table_doubles_only \
    table/size.rs 'Self::bytes_to_fill(has, len, log2).max' '0_usize.max'

# Changing a guarantee.
mutant shelf-for-a-surplus small capacity '' \
    supply/blocks.rs 'self.widen(pool, pool.backing.is_none())' 'self.widen(pool, true)'
mutant refusal-keeps-slabs suite suite capacity_changes::a_raise_that_is_refused_gives \
    supply/slab_change.rs 'slabs.undo_raise(heap);' 'slabs.lower(false, heap);'
mutant merges-unclaimed suite suite capacity_changes::a_table_that_a_change \
    table/guarantee.rs 'allow_chain(nodes)' 'allow_chain(nodes.min(1))'
mutant overtaken-guarantee small capacity '' \
    table/guarantee.rs 'is_renewed == Some(false)' 'false'

# A limit, and the size of a table.
mutant limit-not-kept suite suite limit::inline::racing_threads \
    memory/heap.rs 'held.wrapping_add(size) <= self.limit' 'held <= self.limit'
mutant arena-size-unknown suite suite limit::wait_free::an_arena_is_filled \
    memory/heap.rs '.addr()) < own' '.addr()) < own.min(0)'
mutant refusal-never-forgotten suite suite limit::wait_free::a_refusal_that \
    memory/heap.rs 'held - held / 8 > size' 'false'
mutant asks-at-every-look suite suite allocators::inline::a_heap_of_small_blocks \
    table/schedule.rs 'asked.abs_diff(len) >= asked / 8' 'true'
mutant maintain-has-no-turn suite suite allocators::inline::a_heap_of_small_blocks \
    table/schedule.rs 'asked & 1 < by_maintain' 'false'
mutant never-makes-room suite suite limit::wait_free::a_heap_of_unknown_size \
    raw/write.rs $'if self.spend_cushion() => draft.forget_computed(),\n                    Err' \
    $'if false => {}\n Err'
mutant put-at-home-makes-no-room suite suite limit::a_full_heap_is_not_reported \
    raw/write.rs $'if self.spend_cushion() => draft.forget_computed(),\n                //' \
    $'if false => {}\n //'
mutant count-read-only-before suite suite max_entries::a_key_that_is_removed \
    raw/write.rs 'spot.found.is_none() && self.is_at_max()' 'draft.is_at_max || self.is_at_max()'
mutant count-read-only-after suite suite max_entries::a_key_that_is_added \
    raw/write.rs 'is_at_max) && is_at_max' 'is_at_max) && false'
mutant announced-put-makes-no-room suite suite limit::a_put_that_is_always \
    table/announce.rs 'self.spend_cushion()' 'false'
mutant no-nodes-in-cushion suite-32 suite api::fixed_heap \
    table/undo.rs 'cushion_nodes(F::SLOTS)' '(cushion_nodes(0) * 0)'
mutant reserve-has-a-small-cushion suite suite fixed_heap::inserts_go_on \
    table/undo.rs 'if is_on_trust { for_writes }' 'if is_on_trust { for_writes / 16 }'
mutant no-entries-in-cushion suite-32 suite fixed_heap::inserts_go_on \
    table/undo.rs 'min(MOST_FOR_WRITE) * 2' 'min(0) * 2'
mutant cushion-limits-the-size suite suite large_entries_reach \
    table/undo.rs 'is_on_trust && blocks > array' 'false'
mutant cushion-has-no-bound suite-32 suite a_reserve_takes_memory_by \
    table/undo.rs '(node + entries).min(MOST_FOR_WRITE)' '(node + entries)'
mutant long-chains-need-a-cushion suite suite the_smallest_blocks \
    table/undo.rs 'bears::<F>(buckets / 2, self.table.len())' 'bears::<F>(buckets, 0)'
mutant boxed-table-keeps-a-cushion suite-32 suite a_boxed_table_that_was_not \
    table/undo.rs 'has_homes || is_on_trust)' 'has_homes || is_on_trust || true)'
mutant batches-are-jobs suite suite fixed_heap::inline::batches \
    table/load.rs 'most.unwrap_or(usize::MAX))' '0) && most == Some(0)'
mutant loads-stop-giving-way suite-32 suite fixed_heap::inline::so_do_loads \
    table/size.rs 'more <= len || lacks_room' 'more <= len || lacks_room && false'
mutant load-finishes-a-halving suite-32 suite fixed_heap::wait_free::loads_fill_the_rest \
    table/size.rs '|head| self.lacks_room(head, head)' '|_| false'
mutant large-batch-doubles suite suite fixed_heap::it_seldom_falls \
    table/size.rs 'now.homes && more <= len' 'more <= len'
mutant large-batch-keeps-homes suite suite fixed_heap::large_batches_let \
    table/size.rs 'now.homes && more <= len' 'false'
mutant large-loads-are-batches suite suite fixed_heap::it_seldom_falls \
    table/size.rs '|head| self.lacks_room(head, head)' '|_| true'
mutant small-load-drops-a-reservation suite suite a_passing_refusal \
    table/size.rs 'more <= now.buckets() / 4 || ' ''
mutant load-halves-a-sparse-table suite suite size::inline::nor_does_one \
    table/size.rs 'self.step_for(now, len) >= 0 ||' 'true ||'
mutant load-halves-reserved-homes suite suite size::a_reserved_table_with_homes \
    table/size.rs '!now.homes && self.table.giving_way' 'self.table.giving_way'
mutant reserve-outlasts-a-refusal suite-32 suite size::inline::a_reserve_gives_way \
    table/reserve.rs 'if gives_way {' 'if gives_way && false {'
mutant reserve-halved-by-a-remove small undo inline \
    table/reserve.rs 'if gives_way {' 'if gives_way || true {'
mutant boxed-split-never-undone suite-32 suite size::boxed::a_reserve_gives_way \
    table/undo.rs '=> Self::CAN_UNDO &&' '=> Self::UNDOES_ANY_DOUBLING &&'
mutant boxed-skip-leaves-no-mark small undo boxed \
    table/undo.rs 'set(split.target, Root::SKIPPED)' 'set(split.target, Root::UNSET)'
mutant refusal-takes-the-cushion suite suite size::boxed::a_reserve_gives_way \
    table/undo.rs 'self.cx.is_heap_unknown()' 'self.cx.room(16) == usize::MAX'
mutant any-reserve-forgets-a-refusal suite suite size::inline::it_goes_on_giving_way \
    table/reserve.rs 'let log2 = self.grow_for' 'self.cx.domain.heap.note_full(usize::MAX / 4); let log2 = self.grow_for'
mutant old-refusal-stops-a-reserve suite suite size::inline::an_old_refusal \
    table/size.rs '!matches!(goal, Goal::Reserve(_))' 'true'
mutant job-restarts-the-survey suite suite size::inline::loads_between_removals \
    table/upkeep.rs '{ earlier } else' '{ 0 } else'
mutant failed-reserve-leaves-a-split suite-32 suite size::a_boxed_table_gives_way \
    table/give_way.rs 'source.log2() < head.log2()' 'source.log2() < head.log2() && false'
mutant refused-cushion-fails-a-reserve suite suite fixed_heap::a_reserve_whose_buckets \
    table/reserve.rs 'size.buckets() / 2 * F::LOAD' 'usize::MAX'
mutant load-holds-up-the-survey suite-32 suite size::inline::loads_between_removals \
    table/reserve.rs 'self.table.schedule.look_soon();' ''
mutant old-refusal-undoes-a-reserve suite suite size::inline::an_old_refusal \
    table/reserve.rs '(has_cushion ||' '(has_cushion || true ||'
mutant small-reserve-stands suite suite fixed_heap::so_does_one_of_a_few \
    table/reserve.rs 'has_cushion || self.cx.room(16) == UNLIMITED' 'has_cushion || false'
mutant small-load-is-sized suite suite size::inline::a_small_load_of_present \
    table/size.rs 'more <= len / 4 || ' ''
mutant failed-reserve-stands suite-32 suite size::boxed::a_reserve_gives_way \
    table/reserve.rs 'if may_give_way {' 'if may_give_way && grown.is_ok() {'
mutant reserve-misses-a-refusal suite-32 suite size::inline::a_reserve_gives_way \
    table/reserve.rs 'if may_give_way {' 'if may_give_way && self.head().is_some_and(Generation::has_cushion) {'
mutant cushions-for-good suite suite allocators::wait_free::a_guarantee_or_a \
    table/grow.rs 'has_cushions: false' 'has_cushions: true'
mutant capped-reserve-never-halves suite suite allocators::boxed::a_reserve_beyond_max \
    table/reserve.rs 'size.buckets() / 2 * F::LOAD' '*total / 2'
mutant homes-left-with-no-nodes suite suite size::inline::a_reserve_too_large \
    table/reserve.rs 'is_on_trust && now.homes' 'false && now.homes'
mutant refused-reserve-keeps-a-floor suite suite size::inline::a_reserve_too_large \
    table/reserve.rs 'return Ok(0)' 'return Ok(size.log2)'
mutant settled-size-is-not-on-trust suite suite nor_does_one_that_goes_by \
    table/reserve.rs '!matches!(goal, Goal::Load(_))' 'matches!(goal, Goal::Reserve(_))'
mutant homes-double-into-nodes suite suite size::inline::nor_does_one_that_goes_by \
    table/size.rs 'if doubles_homes {' 'if doubles_homes && false {'
mutant reserve-keeps-its-nodes suite suite size::a_reserve_gives_back \
    table/reserve.rs 'self.cx.flush_cache()' '()'
mutant refusal-voids-a-limited-reserve suite suite size::under_a_limit_a_reservation \
    table/reserve.rs 'now.log2 && self.cx.is_heap_unknown()' 'now.log2'
mutant reserve-frees-a-loads-nodes suite suite allocators::boxed::a_reserve_during \
    table/reserve.rs 'leaves_homes.then(' 'true.then('
mutant samples-give-up-homes suite suite allocators::a_table_that_goes_by_samples \
    table/size.rs '< wanted && !is_roomy' '< wanted'
mutant reserve-outlasts-a-guarantee suite suite size::wait_free::nor_does_one_that_a_guarantee \
    table/guarantee.rs 'bounds.lower_reserve(log2);' 'let _ = log2;'
mutant refused-reserve-gives-way suite suite size::boxed::an_old_refusal \
    table/reserve.rs '(Err(_), _) => {}' '(Err(_), _) => self.table.giving_way.allow(),'
mutant job-takes-homes-freely suite suite fixed_heap::with_no_length \
    table/size.rs 'room() / 4' 'room()'
mutant job-wastes-the-cushion suite-32 suite fixed_heap::inline::loads_fill_the_rest \
    table/size.rs 'goal == Goal::Step(Step::Room) || ' ''
mutant job-halves-a-full-table suite suite limit::such_a_load \
    table/size.rs '{ F::LOAD - 1 }' '{ F::LOAD }'
mutant load-gives-way-twice suite suite limit::wait_free::a_reserve_for_a_load \
    table/load.rs 'halved.is_ok()' 'halved.is_ok() && false'
mutant load-ends-giving-way-early suite suite fixed_heap::boxed::so_do_loads \
    table/load.rs '&& self.size() > least' ''
mutant load-wastes-the-cushion suite suite fixed_heap::wait_free::so_do_loads \
    table/load.rs 'head.log2() > least.log2' 'head.log2() > 0'
mutant part-load-takes-no-nodes suite suite fixed_heap::a_load_of_a_part \
    table/load.rs $'self.reserved_blind().is_some()\n' $'false\n'
mutant gives-way-too-late suite suite fixed_heap::a_small_table_that_is_far \
    table/size.rs 'saturating_sub(meanwhile)' 'saturating_sub(0 * meanwhile)'
mutant homes-without-cushion suite suite limit::boxed::a_heap_of_unknown_size_that \
    table/homes.rs 'let _ = unsafe { self.add_cushion(head, new, false) };' ''
mutant reserve-bars-undoing suite suite limit::wait_free::a_reserve_for_what_fits \
    table/undo.rs 'self.table.bounds.lower_reserve(log2);' ''
mutant sparse-table-never-gives-way suite suite limit::a_reserve_far_too_large \
    table/give_way.rs 'return self.halve_for_room(head)' 'return'
mutant failed-put-merges-nothing suite-32 suite wait_free::so_does_one_that_a_heap \
    table/give_way.rs 'self.do_upkeep(0, 0, 1);' ''
mutant failed-put-fills-no-homes suite suite fixed_heap::a_reserved_table_in \
    table/give_way.rs 'Migration::of(head).is_some()' 'false'
mutant index-counts-as-room suite suite limit::the_smallest_arenas \
    memory/heap.rs 'own.saturating_sub(ARENA_OVERHEAD)' 'own.saturating_sub(0 * ARENA_OVERHEAD)'
mutant load-never-asks-for-less suite suite fixed_heap::try_extend_fills \
    table/reserve.rs 'Goal::Load(total @ 1..)' 'Goal::Load(total @ 1..=1)'
mutant load-has-no-rounds suite suite limit::a_load_of_unknown_length \
    table/load.rs 'if by_rounds {' 'if false && by_rounds {'
mutant load-reads-past-the-end suite suite size::inline::a_load_that_understates \
    table/load.rs 'items.fuse()' 'items'
mutant load-overruns-the-cache suite suite allocators::a_load_takes_no_blocks \
    supply/mod.rs 'numbers.is_some_and(Cache::share_a_bin)' 'false'
mutant any-failed-put-merges suite-32 suite full_heap::a_heap_that_runs_out \
    table/give_way.rs '|_| self.table.giving_way.is_allowed()' '|_| true'
mutant job-counts-on-old-nodes suite suite limit::a_load_that_outgrows \
    table/size.rs 'now.homes || is_step && has_jobs' 'now.homes'
mutant load-keeps-a-blind-reserve suite suite limit::inline::a_reserve_for_a_load \
    table/reserve.rs 'self.give_way_to(total);' ''
mutant load-halves-against-sizing suite suite limit::a_table_that_never_shrinks \
    table/load.rs 'bounds.sizing.shrinks &&' ''
mutant load-is-no-job suite suite size::wait_free::a_load_that_fits \
    table/load.rs '(self.begin_job(), self' '((), self'
mutant load-halves-a-large-table suite suite size::inline::a_load_into_a_table \
    table/load.rs '(self.begin_job(), self' '((), self'
mutant present-keys-double suite suite size::wait_free::a_load_doubles_a_full \
    table/load.rs 'len > before &&' 'len >= before &&'
mutant loads-get-no-homes suite suite size::inline::so_does_one_large \
    table/load.rs '|| self.size_for(now, table.len(), Goal::Load(total)).homes' ''
mutant lone-bucket-unsealed small undo '' \
    table/give_way.rs 'F::freeze(lone, supply)' 'F::hand_over(lone, supply)'
mutant empty-bucket-left-open small undo '' \
    table/give_way.rs 'empty.root.frozen()' 'empty.root'
mutant lone-buckets-are-copied suite-32 suite inline::reserve_leaves_room \
    table/give_way.rs '!F::HAS_OBJECTS &&' 'false &&'
mutant grown-table-gives-way suite suite limit::a_table_that_has_given_way_settles \
    table/lifetime.rs 'table.giving_way.forbid();' ''
mutant outgrown-reserve-ends suite suite limit::a_reserve_that_has_been_outgrown \
    table/undo.rs 'lower_reserve(log2)' 'lower_reserve(0)'
mutant pending-homes-hold-the-heap suite suite limit::a_full_heap_is_not_reported_while_homes \
    table/undo.rs 'self.abandon_homes(head)' 'false'
mutant reserved-homes-come-early suite suite fixed_heap::a_reserved_table_that_is_outgrown \
    table/size.rs 'is_time && !is_early' 'is_time'
mutant homes-wait-for-much-room suite suite fixed_heap::a_reserved_table_that_is_outgrown \
    table/size.rs 'nodes / (2 * segments)' 'nodes / (2 * segments.min(4))'
mutant doubling-is-never-undone suite suite serde::a_loader_fills \
    table/undo.rs 'if Self::can_halve(head)' 'if false'
mutant promised-before-a-panic suite suite limit::a_hash_that_panics \
    table/announce.rs 'self.merge_for_room();' \
    'if has_room { self.cx.is_promised.set(true) } self.merge_for_room();'
mutant late-shelves suite-32 suite so_does_one_that_has \
    table/undo.rs 'widen_to(slots,' 'widen_to(0 * slots,'
mutant load-takes-no-nodes suite-32 suite limit::inline::a_load_puts \
    table/load.rs 'nodes_at::<F>(size, items)' 'nodes_at::<F>(size, 0)'
mutant load-takes-no-entries suite suite limit::boxed::a_load_puts \
    table/load.rs 'items.saturating_sub(len)' '0'
mutant load-keeps-its-blocks suite suite size::wait_free::a_load_gives_back \
    table/load.rs 'Finally(|| self.cx.flush_cache())' 'Finally(|| ())'
mutant homes-freed-last suite suite limit::inline::a_heap_of_unknown_size \
    table/migrate.rs 'self.release_homes(migration);' ''
mutant segment-freed-hot small stop inline \
    table/unhouse.rs '!Stamp::new(seen & STAMP).has_cooled(now, STAMP)' 'false'
mutant segment-freed-unpassed suite suite conformance::homes \
    table/unhouse.rs '>= (freed + 1) * units' '>= freed * units'
mutant merges-before-its-split small stop wait-free \
    table/undo.rs '(!split.is_done::<F>(unit))' 'false'
mutant reads-one-source small stop wait-free \
    table/generation.rs $'if reading.root.is_set() {\n                return' $'if true {\n                return'
mutant second-source-leaks small stop wait-free \
    table/migrate.rs 'self.cx.retire_array(older.block(), 0);' ''
mutant late-split-passes-the-skip small undo wait-free \
    table/migrate.rs 'outcome == Err(Root::SKIPPED)' 'false'
mutant skip-leaves-no-mark small undo wait-free \
    table/undo.rs 'set(split.target, Root::SKIPPED)' 'set(split.target, Root::UNSET)'
mutant skips-half-a-split small undo wait-free \
    table/undo.rs '.is_err_and(Root::is_set)' '.is_err_and(|_| false)'
mutant late-reader-loses-the-source small undo wait-free \
    table/generation.rs 'old.map_addr(|it| it | ABANDONED)' 'ptr::null_mut()'
mutant abandoned-source-retired-twice small undo wait-free \
    table/generation.rs 'source.addr() & ABANDONED == 0' 'source != NOTHING'
mutant waits-for-an-undone-split small undo wait-free \
    table/reserve.rs '.filter(|_| self.head() == Some(head))' ''
mutant handover-leaves-the-word-open real-32 undo inline \
    fset/write_once/mod.rs 'reading.bucket().freeze().plain()' 'reading.root.plain()'
mutant homes-come-and-go suite suite limit::inline::maintain_comes \
    table/size.rs 'has_jobs && is_roomy' 'has_jobs && len / 4 * 5 <= now.buckets() * HOME_LOAD'
mutant reserve-does-not-follow suite suite limit::inline::the_reserve_follows \
    table/upkeep.rs 'load > F::LOAD + 1' 'false'
mutant jobs-hold-nothing suite suite size::inline::loads_that \
    table/size.rs 'Step::Room) || !has_jobs' 'Step::Room) || true'
mutant merges-unsurveyed suite suite size::inline::a_scan_that \
    table/survey.rs 'return Turn::Never;' ''
mutant sweeps-start-alike suite suite size::inline::evicting \
    table/walk.rs 'schedule.set_swept(swept);' ''
mutant retain-copies-for-each suite suite size::wait_free::a_retain_that \
    fset/copy_on_write/mod.rs $'-> bool {\n        root == root.plain()' $'-> bool {\n        false'
mutant sift-forgets-the-replaced suite suite iteration::retain_judges_a_value \
    raw/bulk.rs 'left > 0' 'false'
mutant lines-for-idle-contexts suite suite size::inline::idle_contexts \
    count.rs 'lines.min(INDICES + 1)' 'lines.max(INDICES + 1)'
mutant limited-map-counts-apart suite suite max_entries::the_limit_is_exact \
    table/upkeep.rs '!bounds.sizing.limits_entries()' 'true'
