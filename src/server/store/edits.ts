// What a write does to a presentity's publications, whichever store holds them. Undefined means that it is refused.
import { originOf, type Publication, unreplacedBy } from './publication.js';

export function withAdded(
  publications: readonly Publication[],
  publication: Publication,
  limit: number,
): readonly Publication[] | undefined {
  const others = unreplacedBy(publication, publications);
  return others.length < limit ? [...others, publication] : undefined;
}

export function withReplaced(
  publications: readonly Publication[],
  etag: string,
  next: Publication | undefined,
): readonly Publication[] | undefined {
  const index = publications.findIndex((publication) => publication.etag === etag);
  if (index < 0) return undefined;
  if (next && originOf(next.content) === originOf(publications[index]!.content)) return publications.with(index, next);
  const others = publications.toSpliced(index, 1);
  return next ? [...unreplacedBy(next, others), next] : others;
}
