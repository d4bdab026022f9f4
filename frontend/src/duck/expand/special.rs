//! The keywords that do not simply evaluate their operands. Each has had its operands counted.

use pintail_midend::hla::{Op, Signature, Surplus};

use super::{Enclosing, Expanded, Pass, Role, Written};
use crate::duck::infer::{CLOSE_SCOPE, OPEN_SCOPE};
use crate::duck::syntax::{Atom, Form, Name, Node, QuickSet};
use crate::duck::tree::{Collection, Expr, ExprKind, Extent, Lambda, VarId};
use crate::duck::writer::excerpt;
use crate::{Diagnostic, Span, check_parameter_count};

pub fn var(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    pass.require_statement(written)?;
    let name = pass.target(written)?;
    let value = pass.operand(&written.operands[1])?;
    let id = pass.bind_variable(name);
    Ok(pass.binding(id, value, written.span))
}

pub fn defun(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    pass.require_statement(written)?;
    Ok(pass.definition(written)?.1)
}

pub fn noscope(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    match written.role {
        Role::Statement => pass.sequence(written.operands, written.span),
        Role::Operand => pass.block(written.operands, written.span),
    }
}

pub fn setq(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    let name = pass.target(written)?;
    let Some(id) = pass.state.scopes.lookup(pass.environment, name).variable else {
        return global(pass, written);
    };
    pass.note_use(id);
    let variable = &mut pass.state.variables[id];
    (variable.assigned, variable.is_assigned_once) = (true, false);
    Ok(Expr::new(ExprKind::Assign(id, Box::new(pass.operand(&written.operands[1])?)), written.span))
}

pub fn global(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    let name = pass.target(written)?;
    pass.state.globals[pass.environment as usize].assigned.insert(name);
    Ok(Expr::new(ExprKind::SetGlobal(name, Box::new(pass.operand(&written.operands[1])?)), written.span))
}

pub fn lambda(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    pass.function(None, &written.operands[0], &written.operands[1..], written.span)
}

pub fn funcall(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    let callee = pass.operand(&written.operands[0])?;
    pass.call(callee, &written.operands[1..], false, written.span)
}

pub fn apply(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    let callee = pass.operand(&written.operands[0])?;
    pass.call(callee, &written.operands[1..], true, written.span)
}

pub fn if_(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    pass.choice(written, |pass, truth| pass.operand(&written.operands[if truth { 1 } else { 2 }]))
}

pub fn when(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    pass.choice(written, |pass, truth| pass.body_if(truth, written))
}

pub fn unless(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    pass.choice(written, |pass, truth| pass.body_if(!truth, written))
}

pub fn while_(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    // The condition opens no scope, but a block within it runs many times too.
    let outer = std::mem::replace(&mut pass.extent, Extent::Repeated);
    let parts = [pass.operand(&written.operands[0])?, pass.block(&written.operands[1..], written.span)?];
    pass.extent = outer;
    Ok(Expr::new(ExprKind::While(Box::new(parts)), written.span))
}

pub fn quote(_: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    fn quoted(form: &Form, span: Span) -> Expr {
        match &form.node {
            Node::Atom(atom) => Expr::new(ExprKind::Constant(atom.clone()), span),
            Node::List(items) => {
                Expr::list(items.iter().map(|item| quoted(item, span)).collect(), Expr::nil(span), span)
            }
        }
    }
    Ok(quoted(&written.operands[0], written.span))
}

pub fn nop(_: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    Ok(Expr::nil(written.span))
}

pub fn error(_: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    Err(match &written.operands[0].node {
        Node::Atom(Atom::Text(text)) => Diagnostic::error(written.span, String::from_utf8_lossy(text)),
        _ => Diagnostic::error(written.span, "`__error` expects a string literal"),
    })
}

pub fn list(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    Ok(Expr::list(pass.each(written.operands, Role::Operand)?, Expr::nil(written.span), written.span))
}

pub fn vector(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    Ok(Expr::collection(Collection::Vector, pass.each(written.operands, Role::Operand)?, written.span))
}

pub fn declaration_scope(pass: &mut Pass<'_>, written: Written<'_>) -> Expanded {
    let step = |builtin| Expr::new(ExprKind::Operator(Op::Builtin(builtin), Vec::new()), written.span);
    let steps = vec![step(&OPEN_SCOPE), pass.block(written.operands, written.span)?, step(&CLOSE_SCOPE)];
    Ok(Expr::new(ExprKind::Sequence(steps), written.span))
}

/// The truth of a condition that is written as a literal.
fn literal_truth(form: &Form) -> Option<bool> {
    match form.node {
        Node::Atom(Atom::Bool(truth)) => Some(truth),
        Node::Atom(Atom::Int(number)) => Some(number != 0),
        Node::Atom(Atom::Float(number)) => Some(number != 0.0),
        Node::Atom(Atom::Text(_)) => Some(true),
        Node::Atom(Atom::Name(_)) | Node::List(_) => None,
    }
}

impl Pass<'_> {
    pub(super) fn require_statement(&self, written: Written<'_>) -> Result<(), Diagnostic> {
        if written.role == Role::Statement {
            return Ok(());
        }
        let message = format!("`{}` must be a statement, not an operand", self.names.show(written.name));
        Err(Diagnostic::error(written.span, message).hint("put it in a block, as in ((var x 1) (print x))"))
    }

    /// The first operand, which must be a name.
    fn target(&self, written: Written<'_>) -> Result<Name, Diagnostic> {
        let first = &written.operands[0];
        first.name().ok_or_else(|| {
            let (keyword, got) = (self.names.show(written.name), excerpt(first, self.names));
            Diagnostic::error(written.span, format!("`{keyword}` expects a name first, got `{got}`"))
        })
    }

    fn binding(&mut self, id: VarId, value: Expr, span: Span) -> Expr {
        if let ExprKind::Lambda(lambda) = &value.kind {
            self.state.variables[id].signature = Some(lambda.signature);
        }
        Expr::new(ExprKind::Bind(id, Box::new(value)), span)
    }

    /// Binds a function, from the operands `NAME PARAMS BODY...`.
    pub(super) fn definition(&mut self, written: Written<'_>) -> Result<(VarId, Expr), Diagnostic> {
        let name = self.target(written)?;
        let function =
            self.function(Some(name), &written.operands[1], &written.operands[2..], written.span)?;
        let id = self.new_variable(name);
        self.name_function(id);
        Ok((id, self.binding(id, function, written.span)))
    }

    pub(super) fn function(
        &mut self,
        name: Option<Name>,
        params: &Form,
        body: &[Form],
        span: Span,
    ) -> Expanded {
        let (params, signature) = self.parameters(params)?;
        self.enclose(name, signature, |pass, itself| {
            pass.name_function(itself);
            let params = params.into_iter().map(|param| pass.bind_variable(param)).collect();
            Ok((params, pass.sequence(body, span)?))
        })
    }

    /// A function with no parameters and no `self`, around the one statement of a declaration script.
    pub(super) fn script(&mut self, form: &Form) -> Expanded {
        self.enclose(None, Signature::fixed(0), |pass, _| Ok((Vec::new(), pass.form(form, Role::Statement)?)))
    }

    /// `inside` gets the function's `self`, and gives its parameters and its body.
    pub(super) fn enclose(
        &mut self,
        name: Option<Name>,
        signature: Signature,
        inside: impl FnOnce(&mut Self, VarId) -> Result<(Vec<VarId>, Expr), Diagnostic>,
    ) -> Expanded {
        self.functions.push(Enclosing { name, free: QuickSet::default() });
        let itself = self.new_variable(Name::SELF);
        let variable = &mut self.state.variables[itself];
        (variable.extent, variable.is_self, variable.signature) = (Extent::Repeated, true, Some(signature));
        let (params, body) = self.scoped(Extent::Repeated, |pass| inside(pass, itself))?;
        let mut free: Vec<VarId> = self.functions.pop().into_iter().flat_map(|it| it.free).collect();
        free.sort_unstable();
        let name = name.map_or_else(|| "lambda".into(), |name| self.names.show(name).into());
        let span = body.span;
        let lambda = Lambda { name, itself, params, signature, free, body };
        Ok(Expr::new(ExprKind::Lambda(Box::new(lambda)), span))
    }

    fn parameters(&self, list: &Form) -> Result<(Vec<Name>, Signature), Diagnostic> {
        let unexpected = |wanted: &str, form: &Form| {
            Diagnostic::error(form.span, format!("expected {wanted}, got `{}`", excerpt(form, self.names)))
        };
        let items = list.items().ok_or_else(|| unexpected("a list of parameters", list))?;
        let (mut params, mut surplus) = (Vec::with_capacity(items.len()), Surplus::Refused);
        for (index, item) in items.iter().enumerate() {
            match item.name().ok_or_else(|| unexpected("the name of a parameter", item))? {
                Name::REST if index + 2 == items.len() => surplus = Surplus::Listed,
                Name::REST => {
                    return Err(Diagnostic::error(item.span, "`&rest` must be followed by exactly one name"));
                }
                name => params.push(name),
            }
        }
        check_parameter_count(params.len(), list.span)?;
        let arity = params.len() as u32 - u32::from(surplus == Surplus::Listed);
        Ok((params, Signature { arity, surplus }))
    }

    /// A choice on the first operand. `side` gives the code for each truth.
    fn choice(
        &mut self,
        written: Written<'_>,
        mut side: impl FnMut(&mut Self, bool) -> Expanded,
    ) -> Expanded {
        let condition = &written.operands[0];
        let kind = match literal_truth(condition) {
            // In a sequence, so that a lone variable does not count as an operand that is read late.
            Some(truth) => ExprKind::Sequence(vec![side(self, truth)?]),
            None => ExprKind::If(Box::new([self.operand(condition)?, side(self, true)?, side(self, false)?])),
        };
        Ok(Expr::new(kind, written.span))
    }

    fn body_if(&mut self, runs: bool, written: Written<'_>) -> Expanded {
        if runs { self.block(&written.operands[1..], written.span) } else { Ok(Expr::nil(written.span)) }
    }
}
