//! Finding a program, and making a process that runs it.

use alloc::ffi::CString;
use alloc::format;
use alloc::string::String;
use alloc::vec;
use alloc::vec::Vec;
use core::cmp::Ordering;
use core::ptr::{null, null_mut};

use windows_sys::Win32::Foundation::{ERROR_DIRECTORY, HANDLE, TRUE};
use windows_sys::Win32::Globalization::{CSTR_EQUAL, CompareStringOrdinal};
use windows_sys::Win32::System::Environment::{FreeEnvironmentStringsW, GetEnvironmentStringsW};
use windows_sys::Win32::System::JobObjects::{AssignProcessToJobObject, CreateJobObjectW};
use windows_sys::Win32::System::SystemInformation::GetSystemDirectoryW;
use windows_sys::Win32::System::Threading::{
    CREATE_SUSPENDED, CREATE_UNICODE_ENVIRONMENT, CreateProcessW, DeleteProcThreadAttributeList,
    EXTENDED_STARTUPINFO_PRESENT, InitializeProcThreadAttributeList, PROC_THREAD_ATTRIBUTE_HANDLE_LIST,
    PROCESS_INFORMATION, ResumeThread, STARTF_USESTDHANDLES, STARTUPINFOEXW, UpdateProcThreadAttribute,
};

use super::errors::{check, errno};
use super::files::Handle;
use super::programs::Ends;
use super::{command_line, wide};
use crate::platform::programs::Command;
use crate::platform::{Errno, FileKind, metadata, path};

/// What may be left off a program's name, in the order in which `cmd` tries them.
const EXTENSIONS: [&[u8]; 4] = [b".com", b".exe", b".bat", b".cmd"];
const BATCH_EXTENSIONS: &[&[u8]] = EXTENSIONS.split_at(2).1;
const MAX_LINE_UNITS: usize = 32_767;

pub struct Started {
    pub process: Handle,
    /// Holds the process and all that it starts, if those are to end with it.
    pub job: Option<Handle>,
}

/// Starts a program with these standard streams, which are all that it inherits.
pub fn spawn(command: &Command<'_>, streams: &Ends<Handle>) -> Result<Started, String> {
    let folder = command.folder.map(enterable).transpose()?;
    let variables = environment(command.environment).map_err(Errno::describe)?;
    let found = find(command, &variables).map_err(Errno::describe)?;
    let (program, line) = if has_extension(&found, BATCH_EXTENSIONS) {
        // Windows would run `cmd` by itself, but with the words quoted for another kind of program.
        // SAFETY: `fetch` passes a buffer with its size.
        let system = wide::fetch(|buffer, size| unsafe { GetSystemDirectoryW(buffer, size) });
        let interpreter = [&wide::to_bytes(&system.map_err(Errno::describe)?)[..], br"\cmd.exe"].concat();
        (interpreter, command_line::for_batch_file(&found, &command.words[1..])?)
    } else {
        (found, command_line::for_program(command.words))
    };
    let mut line = wide::from_bytes(&line).map_err(Errno::describe)?;
    if line.len() > MAX_LINE_UNITS {
        return Err("Argument list too long".into());
    }
    let program = wide::path(&program).map_err(Errno::describe)?;
    let created = create(&program, &mut line, &block(&variables), folder.as_deref(), streams);
    let (process, thread) = created.map_err(Errno::describe)?;
    // The child has not run yet, so nothing that it starts can escape the job.
    let job = command.ends_descendants.then(|| job_for(&process).ok()).flatten();
    // SAFETY: the handle is open.
    unsafe { ResumeThread(thread.0) };
    Ok(Started { process, job })
}

fn enterable(folder: &CString) -> Result<Vec<u16>, String> {
    let path = metadata(folder).and_then(|found| match found.kind {
        FileKind::Folder => wide::from_bytes(&wide::full_path(folder.to_bytes())?),
        _ => Err(errno(ERROR_DIRECTORY)),
    });
    path.map_err(|error| format!("cannot enter `{}`: {}", folder.to_string_lossy(), error.describe()))
}

fn has_extension(path: &[u8], extensions: &[&[u8]]) -> bool {
    let end = |length| &path[path.len().saturating_sub(length)..];
    extensions.iter().any(|extension| end(extension.len()).eq_ignore_ascii_case(extension))
}

/// The program's full path, without the dots and spaces at its end that Windows ignores and that would hide a
/// batch file. Unlike `cmd`, this does not look for a bare name in the current folder.
fn find(command: &Command<'_>, variables: &[Variable]) -> Result<Vec<u8>, Errno> {
    let name = command.words[0].to_bytes();
    let is_bare = !name.is_empty() && path::folder(name).is_empty();
    let wanted = wide::from_bytes(b"PATH")?;
    let search_path = variables.iter().find(|variable| compare(variable.name(), &wanted[..4]).is_eq());
    let mut search_path = search_path.map(|variable| wide::to_bytes(variable.value())).unwrap_or_default();
    search_path.retain(|byte| *byte != b'"');
    let folders = match is_bare {
        true => search_path.split(|byte| *byte == b';').filter(|folder| !folder.is_empty()).collect(),
        false => vec![&b""[..]],
    };
    let start = command.folder.map_or(&b""[..], |folder| folder.to_bytes());
    for folder in folders {
        let plain = path::join(start, &path::join(folder, name));
        let extended = EXTENSIONS.map(|extension| [&plain, extension].concat());
        // A file with no extension beside `NAME.cmd` is usually its twin for another system.
        let as_named = (!is_bare || has_extension(name, &EXTENSIONS)).then_some(plain);
        let is_file = |path: &CString| metadata(path).is_ok_and(|found| found.kind == FileKind::Regular);
        if let Some(found) = extended.into_iter().chain(as_named).flat_map(CString::new).find(is_file) {
            return wide::full_path(found.to_bytes());
        }
    }
    Err(Errno::NOT_FOUND)
}

/// `NAME=VALUE`. Windows has some whose names start with `=`.
struct Variable(Vec<u16>);

impl Variable {
    fn name(&self) -> &[u16] {
        let length = self.0.iter().skip(1).position(|unit| *unit == b'='.into());
        &self.0[..length.map_or(self.0.len(), |length| length + 1)]
    }

    fn value(&self) -> &[u16] {
        self.0.get(self.name().len() + 1..).unwrap_or_default()
    }
}

/// Names are the same whatever their case.
fn compare(left: &[u16], right: &[u16]) -> Ordering {
    // SAFETY: both texts are passed with their lengths.
    unsafe {
        CompareStringOrdinal(left.as_ptr(), left.len() as i32, right.as_ptr(), right.len() as i32, TRUE)
    }
    .cmp(&CSTR_EQUAL)
}

/// The child's variables. Each new one goes where it keeps them sorted, as Windows asks.
fn environment(changes: &[(CString, Option<CString>)]) -> Result<Vec<Variable>, Errno> {
    let mut variables = Vec::new();
    // SAFETY: the block is null, or terminated texts that end with an empty one. They are copied before it is freed.
    unsafe {
        let block = GetEnvironmentStringsW();
        check((!block.is_null()).into())?;
        let mut next = block.cast_const();
        while let text @ [_, ..] = wide::terminated(next) {
            variables.push(Variable(text.to_vec()));
            next = next.add(text.len() + 1);
        }
        FreeEnvironmentStringsW(block);
    }
    for (name, value) in changes {
        let text = [name.to_bytes(), b"=", value.as_ref().map_or(b"", |value| value.to_bytes())].concat();
        let mut new = Variable(wide::from_bytes(&text)?);
        new.0.pop();
        variables.retain(|variable| compare(variable.name(), new.name()).is_ne());
        if value.is_some() {
            let place = variables.iter().position(|variable| compare(variable.name(), new.name()).is_gt());
            variables.insert(place.unwrap_or(variables.len()), new);
        }
    }
    Ok(variables)
}

/// Each variable is terminated. Two more zeros end the whole, even if there is none.
fn block(variables: &[Variable]) -> Vec<u16> {
    variables.iter().flat_map(|variable| variable.0.iter().copied().chain([0])).chain([0, 0]).collect()
}

/// Makes a process that does not run yet, and gives it with its thread. All texts must be terminated.
fn create(
    program: &[u16],
    line: &mut [u16],
    environment: &[u16],
    folder: Option<&[u16]>,
    streams: &Ends<Handle>,
) -> Result<(Handle, Handle), Errno> {
    let mut startup = STARTUPINFOEXW::default();
    let info = &mut startup.StartupInfo;
    (info.cb, info.dwFlags) = (size_of::<STARTUPINFOEXW>() as u32, STARTF_USESTDHANDLES);
    [info.hStdInput, info.hStdOutput, info.hStdError] =
        streams.each_ref().map(|stream| stream.as_ref().map_or(null_mut(), |handle| handle.0));
    let inherited: Vec<HANDLE> = streams.iter().flatten().map(|handle| handle.0).collect();
    let mut made = PROCESS_INFORMATION::default();
    let mut size = 0;
    // SAFETY: the first call only tells the size of the list. The list, the handles that it names and the
    // texts all outlive the call that makes the process.
    unsafe {
        InitializeProcThreadAttributeList(null_mut(), 1, 0, &mut size);
        let mut room = vec![0_usize; size.div_ceil(size_of::<usize>())];
        let list = room.as_mut_ptr().cast();
        check(InitializeProcThreadAttributeList(list, 1, 0, &mut size))?;
        startup.lpAttributeList = list;
        // Without this list the child would also get what another thread has ready for a child of its own.
        let (attribute, bytes) = (PROC_THREAD_ATTRIBUTE_HANDLE_LIST as usize, size_of_val(&inherited[..]));
        let listed = match inherited.is_empty() {
            true => Ok(()),
            false => check(UpdateProcThreadAttribute(
                list,
                0,
                attribute,
                inherited.as_ptr().cast(),
                bytes,
                null_mut(),
                null(),
            )),
        };
        let created = listed.and_then(|()| {
            check(CreateProcessW(
                program.as_ptr(),
                line.as_mut_ptr(),
                null(),
                null(),
                (!inherited.is_empty()).into(),
                CREATE_SUSPENDED | CREATE_UNICODE_ENVIRONMENT | EXTENDED_STARTUPINFO_PRESENT,
                environment.as_ptr().cast(),
                folder.map_or(null(), <[u16]>::as_ptr),
                (&raw const startup).cast(),
                &mut made,
            ))
        });
        DeleteProcThreadAttributeList(list);
        created?;
    }
    Ok((Handle(made.hProcess), Handle(made.hThread)))
}

fn job_for(process: &Handle) -> Result<Handle, Errno> {
    // SAFETY: the job has no name, and both handles are open.
    unsafe {
        let job = Handle::made(CreateJobObjectW(null(), null()))?;
        check(AssignProcessToJobObject(job.0, process.0))?;
        Ok(job)
    }
}
