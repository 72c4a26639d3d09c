import { GeopresenceError, type Warning } from '../base/errors.js';
import { qualifiedName } from './name-table.js';
import { findBadReference } from './references.js';
import { FORBIDDEN_CHARACTER, isName } from './syntax.js';

const DECLARATION =
  /^([ \t\n]*)<\?xml[ \t\n]+version[ \t\n]*=[ \t\n]*(["'])1\.\d+\2(?:[ \t\n]+encoding[ \t\n]*=[ \t\n]*(["'])[A-Za-z][\w.-]*\3)?(?:[ \t\n]+standalone[ \t\n]*=[ \t\n]*(["'])(?:yes|no)\4)?[ \t\n]*\?>/;
const UNUSUAL = /[^\t\n -\uD7FF]/;
const TAG_NAME = /[^ \t\n<>/="']*/y;
const ATTRIBUTE = /[ \t\n]+([^ \t\n<>/="']+)[ \t\n]*=[ \t\n]*("[^<"]*"|'[^<']*')/y;

export interface Verdict {
  /** The offset of each start tag, up to the fault if there is one. */
  readonly starts: readonly number[];
  /** The document up to the fault, less what carries no data: comments, processing instructions and indentation. */
  readonly content: string;
  readonly fault?: GeopresenceError;
}

/** Checks what fast-xml-parser lets pass: that `text`, whose lines end in LF, is well-formed XML. */
export function checkWellFormed(text: string, maxDepth: number, warnings?: Warning[]): Verdict {
  const checker = new Checker(text, maxDepth, warnings);
  try {
    checker.check();
    return checker.verdict();
  } catch (fault) {
    if (fault instanceof GeopresenceError) return checker.verdict(fault);
    throw fault;
  }
}

export function malformed(text: string, at: number, cause: string): GeopresenceError {
  const brief = cause.length > 200 ? `${cause.slice(0, 100)}…${cause.slice(-100)}` : cause;
  return new GeopresenceError('malformed-xml', `The XML is malformed at ${position(text, at)}: ${brief}.`);
}

function position(text: string, at: number): string {
  const lines = text.slice(0, at).split('\n');
  return `line ${lines.length}, column ${lines.at(-1)!.length + 1}`;
}

class Checker {
  private at = 0;
  private isLeaf = false;
  private readonly kept: string[] = [];
  private keptUpTo = 0;
  private readonly starts: number[] = [];
  private readonly open: string[] = [];

  constructor(
    private readonly text: string,
    private readonly maxDepth: number,
    private readonly warnings?: Warning[],
  ) {}

  check(): void {
    const { text, open, starts } = this;
    const forbidden = UNUSUAL.test(text) ? text.search(FORBIDDEN_CHARACTER) : -1;
    if (forbidden >= 0) {
      const code = text.charCodeAt(forbidden).toString(16).toUpperCase().padStart(4, '0');
      this.fail(`the character U+${code} is not allowed`, forbidden);
    }
    this.declaration();
    for (this.characters(); this.at < text.length; this.characters()) {
      const kind = text[this.at + 1];
      if (kind === '/') this.endTag();
      else if (kind === '!') this.commentOrCdata();
      else if (kind === '?') this.instruction();
      else this.startTag();
    }
    if (open.length > 0) this.truncated(`<${open.at(-1)}>`);
    if (starts.length === 0) this.fail('there is no element');
  }

  verdict(fault?: GeopresenceError): Verdict {
    this.skipTo(this.at);
    return { starts: this.starts, content: this.kept.join(''), fault };
  }

  /** Moves on, and leaves what it passes out of the content. */
  private skipTo(end: number): void {
    this.kept.push(this.text.slice(this.keptUpTo, this.at));
    this.at = this.keptUpTo = end;
  }

  private declaration(): void {
    const match = DECLARATION.exec(this.text);
    this.skipTo(match?.[0].length ?? 0);
    if (!match?.[1]) return;
    this.warnings?.push({
      code: 'space-before-declaration',
      message: 'White space stands before the XML declaration, which must come first.',
      reference: 'XML 1.0 §2.8',
    });
  }

  private characters(): void {
    const { text, at } = this;
    if (text[at] === '<') return;
    const first = this.afterSpace(at);
    const next = text[first] === '<' ? first : text.indexOf('<', first);
    const end = next < 0 ? text.length : next;
    if (first === end) {
      const isValue = this.isLeaf && text[end + 1] === '/';
      const isIndentation = !isValue && text[end + 1] !== '!' && text[at] === '\n';
      if (isIndentation || this.open.length === 0) this.skipTo(end);
    } else {
      if (this.open.length === 0) this.fail('there is text outside the root element', first);
      const run = text.slice(at, end);
      if (run.includes(']]>')) this.fail('"]]>" must be written "]]&gt;"', at + run.indexOf(']]>'));
      this.references(run, at);
    }
    this.at = end;
  }

  private references(run: string, start: number): void {
    const bad = run.includes('&') ? findBadReference(run) : -1;
    if (bad >= 0) this.fail('"&" starts no reference that XML defines; write an ampersand as "&amp;"', start + bad);
  }

  private startTag(): void {
    const { text, open } = this;
    let end = this.afterName(this.at + 1);
    const name = text.slice(this.at + 1, end);
    const names: string[] = [];
    while (text[end] !== '>') {
      ATTRIBUTE.lastIndex = end;
      const match = ATTRIBUTE.exec(text);
      if (!match) break;
      end = ATTRIBUTE.lastIndex;
      names.push(match[1]!);
      this.references(match[2]!, end - match[2]!.length);
    }
    if (text[end] !== '>') end = this.afterSpace(end);
    const isEmpty = text[end] === '/';
    if (text[isEmpty ? ++end : end] !== '>' || !name) {
      if (!text.includes('>', end)) this.truncated('a tag');
      this.fail(name ? `the tag <${name}> is broken; an attribute is name="value"` : '"<" must be written "&lt;"', end);
    }
    if (open.length === 0 && this.starts.length > 0) this.fail('there is a second root element');
    if (open.length >= this.maxDepth) {
      const message = `The XML is nested deeper than ${this.maxDepth} elements.`;
      throw new GeopresenceError('xml-too-deep', message);
    }
    names.push(name);
    for (const each of names) if (!qualifiedName(each)) this.fail(`"${each}" is not a valid name`);
    this.starts.push(this.at);
    if (!isEmpty) open.push(name);
    this.isLeaf = !isEmpty;
    this.at = end + 1;
  }

  private endTag(): void {
    const { text, at } = this;
    const name = this.open.pop() ?? this.fail('an end tag closes nothing');
    let end = at + 2 + name.length;
    if (text[end] !== '>') end = this.afterSpace(end);
    if (text[end] !== '>' || text.slice(at + 2, at + 2 + name.length) !== name) {
      if (!text.includes('>', at)) this.truncated(`<${name}>`);
      this.fail(`</${text.slice(at + 2, this.afterName(at + 2))}> stands where </${name}> should`);
    }
    this.isLeaf = false;
    this.at = end + 1;
  }

  private commentOrCdata(): void {
    const { text, at } = this;
    if (text.startsWith('<!--', at)) {
      const end = this.after('--', at + 4, 'a comment');
      if (text[end] !== '>') this.fail('a comment may not hold "--"', end);
      this.skipTo(end + 1);
    } else if (text.startsWith('<![CDATA[', at) && this.open.length > 0) {
      this.at = this.after(']]>', at + 9, 'a CDATA section');
    } else if (text.slice(at, at + 9).toUpperCase() === '<!DOCTYPE') {
      const message = `The XML has a DOCTYPE at ${position(text, at)}, which is refused since its entities are unsafe. Remove it.`;
      throw new GeopresenceError('xml-doctype', message);
    } else this.fail('"<!" starts neither a comment nor CDATA within an element');
  }

  private instruction(): void {
    const end = this.after('?>', this.at + 2, 'a processing instruction');
    const target = this.text.slice(this.at + 2, end - 2).split(/[ \t\n]/, 1)[0]!;
    if (target.toLowerCase() === 'xml') this.fail('the XML declaration is broken, or is not at the start');
    if (!isName(target)) this.fail('a processing instruction has no valid name');
    this.skipTo(end);
  }

  private afterName(from: number): number {
    TAG_NAME.lastIndex = from;
    return TAG_NAME.test(this.text) ? TAG_NAME.lastIndex : from;
  }

  // The only characters up to the space that are left by now are white space.
  private afterSpace(from: number): number {
    const { text } = this;
    let at = from;
    while (at < text.length && text.charCodeAt(at) <= 32) at++;
    return at;
  }

  private after(terminator: string, from: number, inside: string): number {
    const index = this.text.indexOf(terminator, from);
    return index < 0 ? this.truncated(inside) : index + terminator.length;
  }

  private truncated(inside: string): never {
    return this.fail(`it ends inside ${inside}, so it may have been cut short`, this.text.length);
  }

  private fail(cause: string, at = this.at): never {
    throw malformed(this.text, at, cause);
  }
}
