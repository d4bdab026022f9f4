//! Operations that only compute, and the conversions between tagged words and raw numbers.

use pintail_midend::hla::{Comparison, FloatOp, FloatUnary, Inst, IntOp, Kind, Kinds, Op, Repr, Value};
use pintail_runtime::layout::VALUE_BYTES;
use pintail_runtime::object::{Header, KIND_OFFSET};
use pintail_runtime::value::PAYLOAD_SHIFT;

use super::values::word;
use super::{Translator, variable};

fn relation(comparison: Comparison) -> &'static str {
    match comparison {
        Comparison::Eq => "==",
        Comparison::Ne => "!=",
        Comparison::Lt => "<",
        Comparison::Le => "<=",
        Comparison::Gt => ">",
        Comparison::Ge => ">=",
    }
}

/// The header of a boxed number.
fn box_header(kind: Kind) -> String {
    word(Header::new(kind, 0, 1).0)
}

impl Translator<'_, '_> {
    fn pair(&mut self, args: &[Value], repr: Repr) -> (String, String) {
        (self.operand(args[0], repr), self.operand(args[1], repr))
    }

    fn infix(&mut self, operator: &str, args: &[Value], repr: Repr) -> String {
        let (a, b) = self.pair(args, repr);
        format!("{a} {operator} {b}")
    }

    /// The expression for an instruction that only computes. Gives nothing for any other.
    pub(super) fn compute(&mut self, inst: &Inst) -> Option<String> {
        let args = &inst.args;
        Some(match inst.op {
            Op::Int(op) => self.int_op(op, args),
            Op::IntCompare(comparison) => {
                let (a, b) = self.pair(args, Repr::Int);
                format!("SIGNED({a}) {} SIGNED({b})", relation(comparison))
            }
            Op::Below => self.infix("<", args, Repr::Int),
            Op::Same => self.infix("==", args, Repr::Tagged),
            Op::Float(FloatOp::Add) => self.infix("+", args, Repr::Float),
            Op::Float(FloatOp::Sub) => self.infix("-", args, Repr::Float),
            Op::Float(FloatOp::Mul) => self.infix("*", args, Repr::Float),
            Op::Float(FloatOp::Div) => self.infix("/", args, Repr::Float),
            Op::FloatCompare(comparison) => self.infix(relation(comparison), args, Repr::Float),
            Op::FloatUnary(FloatUnary::Neg) => format!("-{}", self.operand(args[0], Repr::Float)),
            Op::FloatUnary(FloatUnary::Abs) => format!("FABS({})", self.operand(args[0], Repr::Float)),
            Op::FloatUnary(FloatUnary::Sqrt) => format!("SQRT({})", self.operand(args[0], Repr::Float)),
            Op::FloatToInt => format!("float_to_int({})", self.operand(args[0], Repr::Float)),
            Op::IntToFloat => format!("(double)SIGNED({})", self.operand(args[0], Repr::Int)),
            Op::BoolToInt => self.operand(args[0], Repr::Bool),
            Op::Not => format!("!{}", self.operand(args[0], Repr::Bool)),
            Op::Payload => format!("{} >> {PAYLOAD_SHIFT}", self.tagged(args[0])),
            Op::MakeFix => self.operand(args[0], Repr::Int),
            Op::Mantissa => match self.repr(args[0]) {
                Repr::Tagged => format!("BOXED({})", self.tagged(args[0])),
                raw => self.operand(args[0], raw),
            },
            Op::Scale => format!("KIND({}) - {}", self.tagged(args[0]), Kind::fix(0).number()),
            Op::Convert => self.untag(args[0], inst.results[0]),
            _ => return None,
        })
    }

    fn int_op(&mut self, op: IntOp, args: &[Value]) -> String {
        let (a, b) = self.pair(args, Repr::Int);
        let variant = if args[1].is_constant() { "" } else { "variable_" };
        match op {
            IntOp::Add => format!("{a} + {b}"),
            IntOp::Sub => format!("{a} - {b}"),
            IntOp::Mul => format!("{a} * {b}"),
            IntOp::Div => format!("{variant}quotient({a}, {b})"),
            IntOp::Rem => format!("{variant}modulus({a}, {b})"),
            IntOp::And => format!("{a} & {b}"),
            IntOp::Or => format!("{a} | {b}"),
            IntOp::Xor => format!("{a} ^ {b}"),
            IntOp::ShiftLeft => format!("{a} << ({b} & 63)"),
            IntOp::ShiftRight => format!("(word)(SIGNED({a}) >> ({b} & 63))"),
            IntOp::ShiftRightUnsigned => format!("{a} >> ({b} & 63)"),
        }
    }

    /// The kinds of `to` say what the value can be at this point.
    fn untag(&mut self, from: Value, to: Value) -> String {
        let value = self.tagged(from);
        match self.repr(to) {
            Repr::Int if self.kinds(to).within(Kinds::FIXNUM) => format!("untag_fixnum({value})"),
            Repr::Int => format!("untag_int({value})"),
            Repr::Float => format!("untag_float({value})"),
            Repr::Bool => format!("{value} == TRUE"),
            Repr::Fix(_) => format!("BOXED({value})"),
            Repr::Tagged => unreachable!("this conversion untags"),
        }
    }

    /// Translates a conversion to a tagged word. An integer or a float is seldom boxed, so that is a call.
    pub(super) fn tag(&mut self, inst: &Inst) {
        let (from, to) = (inst.args[0], inst.results[0]);
        let (number, result) = (self.operand(from, self.repr(from)), variable(to));
        let (does_not_fit, kind) = match self.repr(from) {
            Repr::Int => {
                emit!(self, "{result} = {number} << 1;");
                if self.kinds(to).within(Kinds::FIXNUM) {
                    return;
                }
                // Doubling overflows just if it changes the sign.
                (format!("UNLIKELY(SIGNED({result} ^ {number}) < 0)"), Kind::BIGINT)
            }
            Repr::Float => {
                emit!(self, "{result} = try_tag_float({number});");
                (format!("UNLIKELY(!HAS_TAG({result}, FLOAT_TAG))"), Kind::FLOAT)
            }
            Repr::Bool => return emit!(self, "{result} = {number} ? TRUE : FALSE;"),
            Repr::Fix(kind) => return self.box_in_line(to, &box_header(kind), &number),
            Repr::Tagged => unreachable!("this conversion tags"),
        };
        let bits = self.bits(from, self.repr(from));
        self.only_if(&does_not_fit, |this| {
            this.safepoint(|this| emit!(this, "{result} = box(cx, {}, {bits});", box_header(kind)));
            this.fail_if(&format!("!{result}"));
        });
    }

    /// Translates a `MakeFix` whose scale is not known.
    pub(super) fn box_fix(&mut self, inst: &Inst) {
        let (mantissa, scale) = self.pair(&inst.args, Repr::Int);
        let header = format!("{} + ({scale} << {})", box_header(Kind::fix(0)), KIND_OFFSET as u32 * u8::BITS);
        self.box_in_line(inst.results[0], &header, &mantissa);
    }

    fn box_in_line(&mut self, result: Value, header: &str, bits: &str) {
        self.allocate(2 * VALUE_BYTES);
        emit!(self, "WORD_AT(room) = {header};");
        emit!(self, "WORD_AT(room + {VALUE_BYTES}) = {bits};");
        emit!(self, "{} = room + OBJECT_TAG;", variable(result));
    }
}
