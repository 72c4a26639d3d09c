import type { Line } from './lines.js';

/** Docker cuts a line after this many bytes, and gives only the last piece a line end. */
const DOCKER_PIECE_BYTES = 16_384;
const DOCKER = /^(\{"log":")([^]*)(","stream":"(std(?:out|err))"[^]*)$/;
/** Kubernetes marks each piece as partial or final. */
const CRI = /^(\S{10,40} (std(?:out|err)) ([PF]) )([^]*)$/;

interface Piece {
  readonly stream: string;
  readonly isPartial: boolean;
  readonly before: string;
  readonly text: string;
  readonly after: string;
}

function pieceIn(line: string): Piece | undefined {
  const docker = DOCKER.exec(line);
  if (docker) {
    const [, before = '', text = '', after = '', stream = ''] = docker;
    const isPartial = text.length >= DOCKER_PIECE_BYTES && !/(?<!\\)(?:\\\\)*\\n$/.test(text.slice(-80));
    return { stream, isPartial, before, text, after };
  }
  const [, before = '', stream, mark, text = ''] = CRI.exec(line) ?? [];
  return stream ? { stream, isPartial: mark === 'P', before, text, after: '' } : undefined;
}

/** A container runtime cuts a long line into several records, at any byte. This joins them. Other text passes through. */
export class RecordJoiner {
  /** By stream: the line so far, as a record of its own. */
  readonly #open = new Map<string, { line: Line; text: string }>();

  constructor(private readonly maxLength: number) {}

  push(lines: Line[]): Line[] {
    return lines.flatMap((line) => {
      const piece = pieceIn(line.text);
      if (!piece) return line;
      const earlier = this.#open.get(piece.stream);
      const text = (earlier?.text ?? '') + piece.text;
      const joined = { text: piece.before + text + piece.after, number: (earlier?.line ?? line).number };
      this.#open.delete(piece.stream);
      if (!piece.isPartial || text.length > this.maxLength) return joined;
      this.#open.set(piece.stream, { line: joined, text });
      return [];
    });
  }

  /** The lines whose last piece never came. */
  end(): Line[] {
    return [...this.#open.values()].map(({ line }) => line);
  }
}
