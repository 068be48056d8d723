//! A Thumb binary, as binutils describe it.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::process::Command;

use anyhow::{Context, Result, ensure};

/// Where a function or an instruction is.
pub type Address = u32;

/// An instruction that matters to the trace.
#[derive(Clone, Copy, PartialEq)]
pub enum Special {
    Mask,
    Unmask,
    /// Writes this register to one of the interrupt masks.
    SetMask(usize),
    IndirectCall,
}

#[derive(Default)]
pub struct Function {
    pub name: String,
    /// From its start to that of the next, so with its constants and padding.
    pub bytes: u32,
    /// All that it ever takes from the stack itself.
    pub frame: u32,
    /// It moves the stack pointer by an amount that is not in its code.
    pub has_variable_frame: bool,
    pub calls: BTreeSet<Address>,
    /// Functions that it jumps to, having given up its frame.
    pub tail_calls: BTreeSet<Address>,
}

impl Function {
    pub fn is_allocator(&self) -> bool {
        self.name.contains("footprint::heap::Heap as ")
    }

    /// The operation that this function stands for, if it is a probe.
    pub fn probe(&self) -> Option<&str> {
        self.name.strip_prefix("footprint::probe::")?.split(':').next()
    }
}

pub struct Binary {
    pub functions: BTreeMap<Address, Function>,
    pub specials: HashMap<Address, Special>,
    pub flash: u32,
    pub ram: u32,
}

impl Binary {
    pub fn read(path: &str) -> Result<Self> {
        let sizes = output("arm-none-eabi-size", &[path])?;
        let sizes: Vec<u32> =
            sizes.split_whitespace().filter_map(|word| word.parse().ok()).collect();
        let [text, data, bss, ..] = sizes[..] else { anyhow::bail!("{path} has no sizes") };
        let mut binary = Self {
            functions: BTreeMap::new(),
            specials: HashMap::new(),
            flash: text + data,
            ram: data + bss,
        };
        for line in output("arm-none-eabi-objdump", &["-dCz", "--no-show-raw-insn", path])?.lines()
        {
            binary.parse(line).with_context(|| format!("cannot follow `{line}` in {path}"))?;
        }
        Ok(binary)
    }

    /// The start of the function that `address` is in.
    pub fn function_at(&self, address: Address) -> Option<Address> {
        self.functions.range(..=address).next_back().map(|(&start, _)| start)
    }

    /// Whether any instruction, run or not, could mask interrupts.
    pub fn can_mask(&self) -> bool {
        self.specials.values().any(|special| matches!(special, Special::Mask | Special::SetMask(_)))
    }

    fn parse(&mut self, line: &str) -> Option<()> {
        if let Some((start, name)) = line.strip_suffix(">:").and_then(|line| line.split_once(" <"))
        {
            let start = hex(start)?;
            if let Some(mut last) = self.functions.last_entry() {
                last.get_mut().bytes = start - last.key();
            }
            self.functions.insert(start, Function { name: name.into(), ..Function::default() });
        } else if let Some((address, code)) = line.split_once(":\t") {
            let mut fields = code.split('\t');
            let mnemonic = fields.next()?.trim_end_matches(".w").trim_end_matches(".n");
            self.instruction(hex(address)?, mnemonic, fields.next().unwrap_or(""))?;
        }
        Some(())
    }

    fn instruction(&mut self, address: Address, mnemonic: &str, operands: &str) -> Option<()> {
        let special = match mnemonic {
            "cpsid" => Some(Special::Mask),
            "cpsie" => Some(Special::Unmask),
            "msr" if operands.contains("MASK") || operands.contains("BASEPRI") => {
                Some(Special::SetMask(register(operands.rsplit(' ').next()?)?))
            }
            _ if mnemonic.starts_with("blx")
                || (mnemonic.starts_with("bx") && operands != "lr") =>
            {
                Some(Special::IndirectCall)
            }
            _ => None,
        };
        self.specials.extend(special.map(|special| (address, special)));

        let function = self.functions.last_entry()?;
        let (start, function) = (*function.key(), function.into_mut());
        let immediate =
            || operands.rsplit_once('#')?.1.trim_matches(['-', ']', '!']).parse::<u32>().ok();
        if mnemonic.starts_with("push") || (mnemonic == "stmdb" && operands.starts_with("sp!")) {
            function.frame += 4 * operands.split_once('{')?.1.split(',').count() as u32;
        } else if operands.contains("[sp, #-") && operands.ends_with('!') {
            function.frame += immediate()?;
        } else if operands.starts_with("sp, ")
            && !mnemonic.starts_with(['l', 'c'])
            && !mnemonic.starts_with("st")
        {
            match immediate() {
                Some(bytes) if mnemonic.starts_with("sub") => function.frame += bytes,
                Some(_) => {}
                None => function.has_variable_frame = true,
            }
        } else if let Some((target, label)) = operands.split_once(" <") {
            // A label with an offset is a jump within a function.
            if mnemonic.starts_with('b') && !label.contains("+0x") {
                let target = hex(target)?;
                if is_call(mnemonic) {
                    function.calls.insert(target);
                } else if target != start {
                    function.tail_calls.insert(target);
                }
            }
        }
        Some(())
    }
}

/// Whether this is `bl`, with or without a condition, and not `ble`, `blo`, `bls` or `blt`.
fn is_call(mnemonic: &str) -> bool {
    mnemonic.starts_with("bl") && mnemonic.len() != 3
}

fn register(name: &str) -> Option<usize> {
    let alias = ["sl", "fp", "ip", "sp", "lr"].iter().position(|alias| *alias == name);
    alias.map(|index| 10 + index).or_else(|| name.strip_prefix('r')?.parse().ok())
}

pub fn hex(digits: &str) -> Option<u32> {
    u32::from_str_radix(digits.trim(), 16).ok()
}

fn output(tool: &str, arguments: &[&str]) -> Result<String> {
    let run = Command::new(tool).args(arguments).output();
    let run = run.with_context(|| format!("cannot run {tool}"))?;
    ensure!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
    Ok(String::from_utf8(run.stdout)?)
}
