//! Links of small objects, for what no script brings about at will. `tests/cli` runs real executables.

use object::elf::*;
use object::read::elf::{ElfFile64, SectionHeader};
use object::write::{self, Relocation, SectionId, Symbol, SymbolId, SymbolSection};
use object::{
    Architecture, BinaryFormat, Endianness, Object, ObjectSection, ObjectSymbol, RelocationFlags,
    SectionKind, SymbolFlags, SymbolKind, SymbolScope,
};
use pintail_linker::{Error, Options, link};

/// An object in which each definition has a section of its own.
struct Input(write::Object<'static>);

impl Input {
    fn new(architecture: Architecture) -> Input {
        Input(write::Object::new(BinaryFormat::Elf, architecture, Endianness::Little))
    }

    fn x86() -> Input {
        Input::new(Architecture::X86_64)
    }

    fn symbol(&mut self, name: &str) -> SymbolId {
        self.0.symbol_id(name.as_bytes()).unwrap_or_else(|| {
            self.0.add_symbol(Symbol {
                name: name.into(),
                value: 0,
                size: 0,
                kind: SymbolKind::Data,
                scope: SymbolScope::Linkage,
                weak: name.starts_with("weak"),
                section: SymbolSection::Undefined,
                flags: SymbolFlags::None,
            })
        })
    }

    fn define(&mut self, name: &str, kind: SectionKind, bytes: &[u8], alignment: u64) -> SectionId {
        let (section, symbol) = (self.0.add_section(Vec::new(), name.into(), kind), self.symbol(name));
        self.0.add_symbol_data(symbol, section, bytes, alignment);
        section
    }

    fn code(&mut self, name: &str, bytes: &[u8]) -> SectionId {
        self.define(name, SectionKind::Text, bytes, 4)
    }

    fn refer(&mut self, section: SectionId, offset: u64, r_type: u32, name: &str, addend: i64) {
        let relocation =
            Relocation { offset, symbol: self.symbol(name), addend, flags: RelocationFlags::Elf { r_type } };
        self.0.add_relocation(section, relocation).unwrap();
    }

    fn bytes(&self) -> Vec<u8> {
        self.0.write().unwrap()
    }

    fn link(&self) -> Result<Executable, Error> {
        link(&self.bytes(), &[], Options::default()).map(Executable)
    }
}

struct Executable(Vec<u8>);

impl Executable {
    fn file(&self) -> ElfFile64<'_> {
        ElfFile64::parse(&*self.0).unwrap()
    }

    fn address(&self, name: &str) -> u64 {
        self.file().symbol_by_name(name).unwrap().address()
    }

    fn read<const N: usize>(&self, address: u64) -> [u8; N] {
        let file = self.file();
        let bytes = file.sections().find_map(|section| section.data_range(address, N as u64).unwrap());
        bytes.unwrap().try_into().unwrap()
    }

    /// Where the x86 instruction that ends with the field at this address leads.
    fn destination(&self, field: u64) -> u64 {
        (field + 4).wrapping_add_signed(i32::from_le_bytes(self.read(field)).into())
    }

    /// The addresses that the start-up code is told to relocate.
    fn pointers(&self) -> Vec<u64> {
        let file = self.file();
        let table = *file.section_by_name(".relr.dyn").unwrap().elf_section_header();
        table.relr(Endianness::Little, &*self.0).unwrap().unwrap().collect()
    }
}

const CALL: [u8; 5] = [0xE8, 0, 0, 0, 0];

fn caller(input: &mut Input, name: &str, callees: &[&str]) {
    let code = input.code(name, &CALL.repeat(callees.len()));
    for (index, callee) in callees.iter().enumerate() {
        input.refer(code, 5 * index as u64 + 1, R_X86_64_PLT32, callee, -4);
    }
}

#[test]
fn only_what_can_be_reached_must_be_defined() {
    let mut library = Input::x86();
    caller(&mut library, "plain", &["plain", "weak_hook"]);
    caller(&mut library, "loader", &["dlsym", "dlclose"]);
    let link_with = |callee| {
        let mut program = Input::x86();
        caller(&mut program, "_start", &[callee]);
        link(&program.bytes(), &[&library.bytes()], Options::default()).map(Executable)
    };
    let linked = link_with("plain").unwrap();
    assert_eq!(linked.destination(linked.address("_start") + 1), linked.address("plain"));
    assert!(linked.file().symbol_by_name("loader").is_none());
    assert_eq!(link_with("loader").err(), Some(Error::Undefined(vec!["dlclose".into(), "dlsym".into()])));
}

#[test]
fn reads_of_the_got_are_rewritten_where_they_can_be() {
    let mut input = Input::x86();
    let (mov, call, cmp) = ([0x48, 0x8B, 0x05], [0x90, 0xFF, 0x15], [0x48, 0x3B, 0x05]);
    let uses = [(mov, "_start"), (call, "_start"), (cmp, "_start"), (mov, "weak_hook")];
    let code = input.code("_start", &uses.map(|(opcode, _)| [&opcode[..], &[0; 4]].concat()).concat());
    for (index, (_, name)) in uses.into_iter().enumerate() {
        input.refer(code, 7 * index as u64 + 3, R_X86_64_GOTPCREL, name, -4);
    }
    let linked = input.link().unwrap();
    let start = linked.address("_start");
    let [lea, direct, entry, null] =
        [0, 7, 14, 21].map(|it| (linked.read(start + it), linked.destination(start + it + 3)));
    assert_eq!([lea, direct], [([0x48, 0x8D, 0x05], start), ([0x90, 0x67, 0xE8], start)]);
    assert_eq!([entry.0, null.0], [cmp, mov]);
    assert_eq!([entry.1, null.1].map(|address| u64::from_le_bytes(linked.read(address))), [start, 0]);
    assert_eq!(linked.pointers(), [entry.1]);
}

#[test]
fn every_pointer_is_listed_however_they_are_spaced() {
    let words = [0, 1, 2, 63, 64, 127, 128, 190, 191, 400, 464, 900];
    let mut input = Input::x86();
    let table = input.define("_start", SectionKind::Data, &[0; 8 * 1000], 8);
    for word in words.into_iter().rev() {
        input.refer(table, 8 * word, R_X86_64_64, "_start", word as i64);
    }
    let linked = input.link().unwrap();
    let start = linked.address("_start");
    assert_eq!(linked.pointers(), words.map(|word| start + 8 * word));
    assert_eq!(
        words.map(|word| u64::from_le_bytes(linked.read(start + 8 * word))),
        words.map(|word| start + word)
    );
}

#[test]
fn only_the_strings_of_a_pool_that_are_used_are_kept() {
    let mut input = Input::x86();
    let pool = input.define("unused", SectionKind::ReadOnlyString, b"never\0", 1);
    let used = input.symbol("used");
    input.0.add_symbol_data(used, pool, b"wanted\0", 1);
    input.0.append_section_data(pool, b"nor this\0", 1);
    let code = input.code("_start", &[0; 4]);
    input.refer(code, 0, R_X86_64_PC32, "used", -4);
    let linked = input.link().unwrap();
    assert_eq!(&linked.read(linked.destination(linked.address("_start"))), b"wanted\0");
    assert_eq!(linked.file().section_by_name(".rodata").unwrap().data().unwrap(), b"wanted\0");
}

#[test]
fn an_adrp_that_a_cortex_a53_could_get_wrong_moves_from_the_end_of_its_page() {
    const ADRP_X3: u32 = 0x9000_0003;
    const LOAD: u32 = 0xF940_0020;
    let mut input = Input::new(Architecture::Aarch64);
    let code = input.code(
        "_start",
        [ADRP_X3, LOAD].repeat(512).iter().flat_map(|it| it.to_le_bytes()).collect::<Vec<_>>().as_slice(),
    );
    input.define("datum", SectionKind::Data, &[1; 8], 8);
    (0..512).for_each(|pair| input.refer(code, 8 * pair, R_AARCH64_ADR_PREL_PG_HI21, "datum", 0));
    let linked = input.link().unwrap();
    let instruction = |address| u32::from_le_bytes(linked.read(address));
    let jump = |from: u64| {
        assert_eq!(instruction(from) >> 26, 0b101, "there is no jump at {from:#x}");
        from.wrapping_add_signed(((instruction(from) << 6) as i32 >> 4).into())
    };
    for mut address in (0..512).map(|pair| linked.address("_start") + 8 * pair) {
        if address % 4096 == 0xFF8 {
            assert_eq!(jump(jump(address) + 4), address + 4);
            address = jump(address);
        }
        let adrp = instruction(address);
        let pages = u64::from((adrp >> 5 & 0x7FFFF) << 2 | adrp >> 29 & 3);
        assert_eq!((adrp & 0x9F00_001F, address / 4096 + pages), (ADRP_X3, linked.address("datum") / 4096));
    }
}

#[test]
fn what_cannot_be_linked_rightly_is_refused() {
    let refusal = |r_type, kind| {
        let mut input = Input::x86();
        let code = input.code("_start", &[0; 8]);
        input.define("other", kind, &[0; 8], 8);
        input.refer(code, 0, r_type, "other", 0);
        input.link().err().unwrap().to_string()
    };
    assert_eq!(
        refusal(R_X86_64_64, SectionKind::Data),
        "code that is not position-independent is not supported"
    );
    assert_eq!(
        refusal(R_X86_64_32, SectionKind::Data),
        "code that is not position-independent is not supported"
    );
    assert_eq!(refusal(R_X86_64_TPOFF32, SectionKind::Tls), "a relocation of type 23 is not supported");
    assert_eq!(refusal(R_X86_64_PC32, SectionKind::Tls), "the section `other` is not supported");

    let mut program = Input::x86();
    program.code("_start", &CALL);
    let with = |library: Input| link(&program.bytes(), &[&library.bytes()], Options::default()).unwrap_err();
    assert!(matches!(with(Input::new(Architecture::Aarch64)), Error::Unsupported(_)));
    let mut twin = Input::x86();
    twin.code("_start", &CALL);
    assert_eq!(with(twin), Error::Duplicate("_start".into()));
}

#[test]
fn a_call_on_arm_that_cannot_reach_is_an_error() {
    let mut input = Input::new(Architecture::Aarch64);
    let code = input.code("_start", &0x9400_0000_u32.to_le_bytes());
    input.refer(code, 0, R_AARCH64_CALL26, "_start", 128 << 20);
    assert_eq!(input.link().err(), Some(Error::TooLarge));
}

#[test]
fn a_damaged_object_never_causes_a_panic() {
    let mut input = Input::x86();
    caller(&mut input, "_start", &["table"]);
    let table = input.define("table", SectionKind::Data, &[0; 8], 8);
    input.refer(table, 0, R_X86_64_64, "_start", 0);
    let whole = input.bytes();
    for position in 0..whole.len() {
        assert!(link(&whole[..position], &[], Options::default()).is_err());
        for byte in [0, 1, 0x80, 0xFF] {
            let mut damaged = whole.clone();
            damaged[position] = byte;
            let _ = link(&damaged, &[], Options::default());
        }
    }
}
