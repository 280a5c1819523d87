import { Comparison } from './comparison';
import type { Limits } from './limits';
import type { Predicate } from './plan';
import type { Policy } from './policy';
import { asterisksIn } from './rsql';
import { resolveName } from './selector';

const PREFIX = /^(?:=~|!=|[<>]=?|=)/;

/** All that was sent for one field as `filter[field]=value`. */
export interface FieldValues {
  readonly selector: string;
  readonly parameter: string;
  readonly texts: string[];
  /** They were sent as `filter[field][]` or `filter[field][0]`, which takes no operators. */
  listed: boolean;
}

export function compileFieldFilter(sent: FieldValues, policy: Policy, limits: Limits): Predicate[] {
  const { selector, parameter, texts, listed } = sent;
  const resolved = resolveName(policy, selector, limits, parameter);
  const { field, byId, name } = resolved;
  const holdsIds = name === 'id';
  const isText = field.type === 'string' || field.type === 'enum';
  const comparison = (operator: string, members: readonly string[], patterns = false): Comparison => {
    const list = operator === '=in=' || operator === '=out=';
    const values = members.map((text) => {
      // Clients send null as "null" or as an empty value. On a string field, both are ordinary text.
      const isNull = (byId !== undefined || field.type !== 'string') && (text === 'null' || text === '');
      const wildcards = patterns && field.wildcard ? asterisksIn(text) : [];
      return { text: isNull ? 'null' : text, quoted: !isNull, wildcards };
    });
    return new Comparison({ selector, operator, values, list }, resolved, limits, parameter);
  };
  // Only ids are split at commas, since text may hold them.
  const split = (text: string): string[] => (holdsIds ? text.split(',') : [text]);

  const predicates: Predicate[] = [];
  const plain: string[] = [];
  for (const text of texts) {
    const prefix = listed ? undefined : PREFIX.exec(text)?.[0];
    const written = text.slice(prefix?.length);
    // Spaces may follow an operator, except where they could be part of the value.
    const rest = (isText && prefix !== '=~') || written.trim() === '' ? written : written.trimStart();
    if (prefix === undefined) for (const member of split(text)) plain.push(member);
    else if (prefix === '=~') predicates.push(comparison('=~', []).compileRegex(rest));
    else if (prefix === '!=' && split(rest).length > 1) predicates.push(comparison('=out=', split(rest)).compile());
    else predicates.push(comparison(prefix === '=' ? '==' : prefix, [rest]).compile());
  }
  if (plain.length > 1) predicates.push(comparison('=in=', plain).compile());
  if (plain.length === 1) predicates.push(comparison('==', plain, !listed).compile());
  return predicates;
}
