//! Follows QEMU's `-d cpu` log, which shows the registers before every instruction.

use std::collections::{BTreeMap, BTreeSet};
use std::io::BufRead;

use anyhow::{Context, Result};

use crate::binary::{Address, Binary, Special, hex};

const SP: usize = 13;
const LR: usize = 14;
const PC: usize = 15;

type Registers = [u32; 16];

/// What the probes did.
#[derive(Default)]
pub struct Trace<'a> {
    /// For each probe, the instructions that each call took, the allocator's included.
    pub instructions: BTreeMap<&'a str, Vec<u32>>,
    pub stack: u32,
    pub stack_without_allocator: u32,
    /// The most instructions in a row that ran with interrupts masked.
    pub longest_masked: u32,
    pub heap_when_full: Option<u32>,
    /// Callers, and what they called through a pointer.
    pub indirect_calls: BTreeSet<(Address, Address)>,

    probe: Option<(&'a str, Call)>,
    allocator: Option<Call>,
    /// Instructions since the probe was called.
    elapsed: u32,
    /// Instructions since interrupts were masked, if they are.
    masked: Option<u32>,
    /// The function whose call through a pointer was the last instruction.
    indirect_caller: Option<Address>,
}

/// A call that has not returned.
#[derive(Clone, Copy)]
struct Call {
    stack: Address,
    returns_to: Address,
}

impl Call {
    fn new(registers: &Registers) -> Self {
        Self { stack: registers[SP], returns_to: registers[LR] & !1 }
    }

    fn has_returned(self, registers: &Registers) -> bool {
        (registers[PC], registers[SP]) == (self.returns_to, self.stack)
    }
}

impl<'a> Trace<'a> {
    pub fn follow(binary: &'a Binary, mut log: impl BufRead) -> Result<Self> {
        let (mut trace, mut registers, mut line) = (Self::default(), [0; 16], String::new());
        while log.read_line(&mut line)? > 0 {
            // Four lines of the form `R00=00000000 R01=00000000 R02=00000000 R03=00000000`.
            for (name, value) in line.split(' ').filter_map(|field| field.split_once('=')) {
                let Some(Ok(index @ ..=PC)) = name.strip_prefix('R').map(str::parse) else { break };
                registers[index] = hex(value).with_context(|| format!("cannot follow `{line}`"))?;
                if index == PC {
                    trace.step(binary, &registers);
                }
            }
            line.clear();
        }
        Ok(trace)
    }

    fn step(&mut self, binary: &'a Binary, registers: &Registers) {
        self.allocator.take_if(|call| call.has_returned(registers));
        if let Some((name, _)) = self.probe.take_if(|(_, call)| call.has_returned(registers)) {
            self.instructions.entry(name).or_default().push(self.elapsed);
        }
        if let Some(function) = binary.functions.get(&registers[PC]) {
            match function.probe() {
                Some("heap_when_full") => self.heap_when_full = Some(registers[0]),
                Some(name) if self.probe.is_none() => {
                    (self.probe, self.elapsed) = (Some((name, Call::new(registers))), 0);
                }
                _ if function.is_allocator() => {
                    _ = self.allocator.get_or_insert(Call::new(registers))
                }
                _ => {}
            }
        }
        let Some((_, call)) = self.probe else { return };

        self.elapsed += 1;
        let depth = call.stack - registers[SP];
        self.stack = self.stack.max(depth);
        if self.allocator.is_none() {
            self.stack_without_allocator = self.stack_without_allocator.max(depth);
        }
        if let Some(caller) = self.indirect_caller.take() {
            let is_function = binary.functions.contains_key(&registers[PC]);
            self.indirect_calls.extend(is_function.then_some((caller, registers[PC])));
        }
        if let Some(masked) = &mut self.masked {
            *masked += 1;
            self.longest_masked = self.longest_masked.max(*masked);
        }
        match binary.specials.get(&registers[PC]) {
            Some(Special::Unmask) => self.masked = None,
            Some(&Special::SetMask(from)) if registers[from] == 0 => self.masked = None,
            Some(Special::Mask | Special::SetMask(_)) => _ = self.masked.get_or_insert(0),
            Some(Special::IndirectCall) => self.indirect_caller = binary.function_at(registers[PC]),
            None => {}
        }
    }
}
