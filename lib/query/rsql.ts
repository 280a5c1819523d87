import type { ApiError } from '../errors/api-error';
import { quote } from '../util/names';
import { DEFAULT_LIMITS, tooComplex, type Limits } from './limits';
import { queryFault } from './parameters';

/** One argument of a comparison. */
export interface RsqlValue {
  /** The text, without its quotes and escapes. */
  readonly text: string;
  /** Whether it was in quotes, which makes `"null"` text and not null. */
  readonly quoted: boolean;
  /** The indexes of the asterisks in `text` that were not escaped. */
  readonly wildcards: readonly number[];
}

/** A selector, an operator as it was written, and its arguments. */
export interface RsqlComparison {
  readonly kind: 'comparison';
  readonly selector: string;
  readonly operator: string;
  readonly values: readonly RsqlValue[];
  /** Whether the arguments were in parentheses. */
  readonly list: boolean;
  /** Where the comparison starts, counted from 0. */
  readonly position: number;
}

/** An RSQL expression. */
export type RsqlNode = RsqlComparison | { readonly kind: 'and' | 'or'; readonly operands: readonly RsqlNode[] };

const ENDS_WORD = new Uint8Array(128);
for (const character of '"\'();,=!~<> \t\r\n') ENDS_WORD[character.charCodeAt(0)] = 1;

const OPERATOR = /=[a-zA-Z]*=|!=|[<>]=?/y;
const CLOCK_TIME_AT_END = /^\d{4}-\d\d-\d\dT[\d:.]+$/;
const LOST_OFFSET = / \d\d:\d\d(?![^;,) ])/y;
const NO_WILDCARDS: readonly number[] = Object.freeze([]);

/** The indexes of the asterisks in a text. */
export function asterisksIn(text: string): readonly number[] {
  return text.includes('*') ? Array.from(text.matchAll(/\*/g), ({ index }) => index) : NO_WILDCARDS;
}

class Parser {
  private at = 0;

  constructor(
    private readonly text: string,
    private readonly limits: Limits,
    private readonly parameter: string,
  ) {}

  parse(): RsqlNode {
    const node = this.sequence('or', 0);
    if (this.at < this.text.length) throw this.expected('";", ",", "and", "or" or the end');
    return node;
  }

  private sequence(kind: 'and' | 'or', depth: number): RsqlNode {
    const operands: RsqlNode[] = [];
    do operands.push(kind === 'or' ? this.sequence('and', depth) : this.term(depth));
    while (this.take(kind === 'or' ? ',' : ';') || this.takeKeyword(kind));
    return operands.length === 1 ? (operands[0] as RsqlNode) : { kind, operands };
  }

  private term(depth: number): RsqlNode {
    if (!this.take('(')) return this.comparison();
    if (depth >= this.limits.filterDepth)
      throw tooComplex('The filter nests too deeply', this.limits, 'filterDepth', this.parameter);
    const node = this.sequence('or', depth + 1);
    if (!this.take(')')) throw this.expected('")"');
    return node;
  }

  private comparison(): RsqlComparison {
    const position = this.at;
    const selector = this.word();
    if (selector === '') throw this.expected('a field name');
    this.skipSpace();
    OPERATOR.lastIndex = this.at;
    if (!OPERATOR.test(this.text)) throw this.expected('an operator such as "=="');
    const operator = this.text.slice(this.at, OPERATOR.lastIndex);
    this.at = OPERATOR.lastIndex;
    const list = this.take('(');
    const values = list ? this.restOfList() : [this.value()];
    return { kind: 'comparison', selector, operator, values, list, position };
  }

  private restOfList(): RsqlValue[] {
    const values: RsqlValue[] = [];
    if (this.take(')')) return values;
    do values.push(this.value());
    while (this.take(','));
    if (!this.take(')')) throw this.expected('"," or ")"');
    return values;
  }

  private value(): RsqlValue {
    this.skipSpace();
    const first = this.text[this.at];
    if (first === '"' || first === "'") return this.quoted(first);
    let text = this.word();
    if (text === '') throw this.expected('a value');
    // A "+" that was not percent-encoded arrives as a space, so a space may separate a time from its UTC offset.
    if (this.text[this.at] === ' ' && CLOCK_TIME_AT_END.test(text)) {
      LOST_OFFSET.lastIndex = this.at;
      if (LOST_OFFSET.test(this.text)) text += this.text.slice(this.at, (this.at = LOST_OFFSET.lastIndex));
    }
    return { text, quoted: false, wildcards: asterisksIn(text) };
  }

  private quoted(mark: string): RsqlValue {
    const wildcards: number[] = [];
    let text = '';
    let from = ++this.at;
    for (; this.text[this.at] !== mark; this.at++) {
      if (this.at >= this.text.length) throw this.expected(`a closing ${mark}`);
      if (this.text[this.at] === '*') wildcards.push(text.length + this.at - from);
      if (this.text[this.at] !== '\\') continue;
      text += this.text.slice(from, this.at);
      from = ++this.at;
    }
    return { text: text + this.text.slice(from, this.at++), quoted: true, wildcards };
  }

  private word(): string {
    const start = this.at;
    for (; this.at < this.text.length; this.at++) {
      const code = this.text.charCodeAt(this.at);
      if (code < 128 && ENDS_WORD[code]) break;
    }
    return this.text.slice(start, this.at);
  }

  private isSpace(index: number): boolean {
    if (index >= this.text.length) return false;
    const code = this.text.charCodeAt(index);
    return code === 32 || code === 9 || code === 10 || code === 13;
  }

  private skipSpace(): void {
    while (this.isSpace(this.at)) this.at++;
  }

  private take(sign: string): boolean {
    this.skipSpace();
    if (this.at >= this.text.length || this.text[this.at] !== sign) return false;
    this.at++;
    return true;
  }

  private takeKeyword(keyword: string): boolean {
    if (!this.text.startsWith(keyword, this.at)) return false;
    const end = this.at + keyword.length;
    if (!this.isSpace(end) && this.text[end] !== '(') return false;
    this.at = end;
    return true;
  }

  private expected(what: string): ApiError {
    const position = Math.min(this.at, this.text.length);
    const found = position < this.text.length ? quote(this.text.slice(position, position + 12)) : 'the end';
    const detail = `Expected ${what} at position ${position}, but found ${found}. Quote values that hold spaces or any of "'();,=!~<>.`;
    return queryFault('invalid_filter_syntax', this.parameter, detail, { position });
  }
}

export function parseWithin(text: string, limits: Limits, parameter: string): RsqlNode {
  return new Parser(text, limits, parameter).parse();
}

// Far below the depth that would overflow the stack.
const GRAMMAR_ONLY: Limits = { ...DEFAULT_LIMITS, filterDepth: 256 };

/** Parses RSQL, knowing nothing of fields. Throws an `ApiError`, with `meta.position` for bad syntax. */
export function parseRsql(text: string): RsqlNode {
  return parseWithin(text, GRAMMAR_ONLY, 'filter');
}
