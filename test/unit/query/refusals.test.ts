import { compileQuery } from 'jsonapify-ts/query';
import { books, errorsOf, people, planOf, rsql } from './policy';

it.each(
  [
    ['distinct=title', 'invalid_query_string', 'distinct'],
    ['_private=1', 'invalid_query_string', '_private'],
    ['filter=%FF', 'invalid_query_string', 'filter'],
    ['filter[title][$regex]=^a', 'invalid_query_string', 'filter[title][$regex]'],
    ['filter[title=a', 'invalid_query_string', 'filter[title'],
    ['filter[]=a', 'invalid_query_string', 'filter[]'],
    ['include[]=author', 'invalid_query_string', 'include[]'],
    ['sort[]=title', 'invalid_query_string', 'sort[]'],
    ['fields[books][]=title', 'invalid_query_string', 'fields[books][]'],
    ['fields[cats]=name', 'invalid_query_string', 'fields[cats]'],
    ['filter=title', 'invalid_filter_syntax', 'filter', { position: 5 }],
    ['filter[books]=title', 'invalid_filter_syntax', 'filter[books]', { position: 5 }],
    ['filter=title==(a,b)', 'invalid_filter_syntax', 'filter'],
    ['filter[code]==~/(/', 'invalid_filter_syntax', 'filter[code]'],
    ['filter[code]==~/a/g', 'invalid_filter_syntax', 'filter[code]'],
    ['filter[code]==~/a%00/', 'invalid_filter_syntax', 'filter[code]'],
    ['filter=titel==a', 'unknown_field', 'filter', { field: 'titel' }],
    ['filter=stored.note==a', 'unknown_field', 'filter'],
    ['filter=constructor==a', 'unknown_field', 'filter'],
    ['filter=scores.$gt==1', 'unknown_field', 'filter'],
    ['filter=author.age==1', 'unknown_field', 'filter'],
    ['filter[$where]=true', 'unknown_field', 'filter[$where]'],
    ['filter[__proto__]=a', 'unknown_field', 'filter[__proto__]'],
    ['sort=undefined', 'unknown_field', 'sort'],
    ['sort=title,', 'unknown_field', 'sort'],
    ['fields[people]=title', 'unknown_field', 'fields[people]'],
    ['filter=locked==a', 'field_not_allowed', 'filter', { field: 'locked' }],
    ['filter=extra==a', 'field_not_allowed', 'filter'],
    ['filter=editor.name==a', 'field_not_allowed', 'filter', { field: 'editor' }],
    ['filter[search]=a', 'field_not_allowed', 'filter[search]'],
    ['fields=isbn', 'field_not_allowed', 'fields', { field: 'isbn' }],
    ['filter=isbn!=a', 'operator_not_allowed', 'filter', { field: 'isbn', operator: '!=' }],
    ['filter[isbn]=a&filter[isbn]=b', 'operator_not_allowed', 'filter[isbn]'],
    ['filter=title=like=a', 'operator_not_allowed', 'filter', { operator: '=like=' }],
    ['filter=note=ilike=a', 'operator_not_allowed', 'filter'],
    ['filter=inPrint>true', 'operator_not_allowed', 'filter'],
    ['filter=state>draft', 'operator_not_allowed', 'filter'],
    ['filter=author>1', 'operator_not_allowed', 'filter'],
    ['filter[title]==~/a/', 'operator_not_allowed', 'filter[title]'],
    ['filter=note==a;pages==x', 'value_type_mismatch', 'filter', { expected_type: 'int', position: 8 }],
    ['filter=note>null', 'value_type_mismatch', 'filter'],
    ['filter=note=in=(a,null)', 'value_type_mismatch', 'filter'],
    ['filter=title=ilike=null', 'value_type_mismatch', 'filter'],
    ['filter=note=isnull=maybe', 'value_type_mismatch', 'filter', { expected_type: 'bool' }],
    ['filter[author]=nope', 'value_type_mismatch', 'filter[author]', { expected_type: 'objectid' }],
    ['filter=note==a*', 'wildcard_not_allowed', 'filter', { field: 'note' }],
    ...['a*b', '*a*b*', '*', '**', 'a**'].map((text) => [
      `filter=title==${text}`,
      'invalid_wildcard_pattern',
      'filter',
    ]),
    ['filter[title]=a*b', 'invalid_wildcard_pattern', 'filter[title]'],
    ['filter=pages=in=()', 'empty_in_list_not_allowed', 'filter', { field: 'pages', operator: '=in=' }],
    ['filter=pages=out=()', 'empty_in_list_not_allowed', 'filter'],
    ...['isbn', 'labels', 'extra', 'author', 'editor.name', 'readers.name'].map((name) => [
      `sort=${name}`,
      'sort_not_allowed',
      'sort',
    ]),
    ['include=editor', 'include_not_allowed', 'include', { field: 'editor' }],
    ['include=author.boss.boss', 'include_not_allowed', 'include'],
    ['include=auth', 'include_not_allowed', 'include'],
    ...['0', '-1', '1.5', '1e1', '', 'x'].map((text) => [`page[size]=${text}`, 'page_parameter_invalid', 'page[size]']),
    ['page[number]=0', 'page_parameter_invalid', 'page[number]'],
    [`page[number]=${'9'.repeat(400)}`, 'page_parameter_invalid', 'page[number]'],
    ['page[offset]=-1', 'page_parameter_invalid', 'page[offset]'],
    ['page[limit]=0', 'page_parameter_invalid', 'page[limit]'],
    ['page[number]=1&page[limit]=5', 'page_parameter_invalid', 'page[limit]'],
    ['page[size]=1&page[size]=2', 'page_parameter_invalid', 'page[size]'],
    ['page=[object Object]', 'page_parameter_invalid', 'page'],
  ].map(([query, code, parameter, meta]) => ({ query, code, parameter, meta })),
)('$query is $code', ({ query, code, parameter, meta }) => {
  const text = expect.stringMatching(/\w/);
  expect(errorsOf(query)).toMatchObject([
    { status: '400', code, title: text, detail: text, source: { parameter }, ...(meta && { meta }) },
  ]);
});

it.each([
  ['filter=titel==a', 'Did you mean "title"?'],
  ['sort=in-print', 'Did you mean "inPrint"?'],
  ['fitler=a', 'Did you mean "filter"?'],
  ['include[]=author', 'include=a,b'],
  ['filter=title=like=a', '=ilike='],
  ['filter=at>yesterday', 'ISO 8601'],
  ['filter=state==gone', 'draft, live'],
])('the detail for %s says %s', (query, hint) => expect(errorsOf(query)[0].detail).toContain(hint));

it('reports the faults of every parameter at once', () => {
  expect(errorsOf('filter=nope==1;pages==x&sort=isbn&include=editor&page[size]=0').map(({ code }) => code)).toEqual([
    'unknown_field',
    'value_type_mismatch',
    'sort_not_allowed',
    'include_not_allowed',
    'page_parameter_invalid',
  ]);
});

it('allows no include unless the policy lists it', () => {
  expect(errorsOf('include=boss', people)).toMatchObject([{ code: 'include_not_allowed' }]);
});

describe('limits', () => {
  const times = (count, make, separator) => Array.from({ length: count }, (_, index) => make(index)).join(separator);
  const wide = {
    ...books,
    includes: true,
    relationships: Object.fromEntries([
      ...Object.entries(books.relationships),
      ...Array.from({ length: 30 }, (_, index) => [`r${index}`, { type: 'people' }]),
    ]),
  };
  const TOO_COMPLEX = 'filter_complexity_exceeded';

  describe.each<[string, number, string, (size: number) => string]>([
    ['filterLength', 4096, TOO_COMPLEX, (size) => `filter=id==${'a'.repeat(size - 4)}`],
    ['filterDepth', 8, TOO_COMPLEX, (size) => rsql(`${'('.repeat(size)}id==1${')'.repeat(size)}`)],
    ['filterDepth', 8, TOO_COMPLEX, (size) => `filter=author.${'boss.'.repeat(size - 1)}name==a`],
    ['filterComparisons', 64, TOO_COMPLEX, (size) => `filter=${times(size, () => 'id==1', ',')}`],
    ['filterComparisons', 64, TOO_COMPLEX, (size) => `filter=id==1&${times(size - 1, () => 'filter[pages]=>1', '&')}`],
    ['listValues', 100, TOO_COMPLEX, (size) => `filter=pages=in=(${times(size, String, ',')})`],
    ['listValues', 100, TOO_COMPLEX, (size) => times(size, (index) => `filter[pages][]=${index}`, '&')],
    ['sortKeys', 8, 'sort_not_allowed', (size) => `sort=${times(size, (index) => `scores.k${index}`, ',')}`],
    ['includeDepth', 4, 'include_not_allowed', (size) => `include=author${'.boss'.repeat(size - 1)}`],
    ['includePaths', 20, 'include_not_allowed', (size) => `include=${times(size, (index) => `r${index}`, ',')}`],
    ['maxPageSize', 100, 'page_parameter_invalid', (size) => `page[size]=${size}`],
    ['maxPageSize', 100, 'page_parameter_invalid', (size) => `page[limit]=${size}`],
  ])('%s (case %#)', (name, byDefault, code, queryOf) => {
    it.each([
      [byDefault, wide],
      [5, { ...wide, limits: { [name]: 5 } }],
    ])('allows %i and refuses one more', (limit, policy) => {
      expect(compileQuery(queryOf(limit), policy).ok).toBe(true);
      expect(errorsOf(queryOf(limit + 1), policy)).toMatchObject([
        { code, detail: expect.stringContaining(name), meta: { limit, limit_name: name } },
      ]);
    });
  });

  it('fits the page to a list of ids, up to the largest page', () => {
    const policy = { ...books, limits: { maxPageSize: 40 } };
    expect(planOf(`filter[id]=${times(40, String, ',')}`, policy).page.size).toBe(40);
    expect(errorsOf(`filter[id]=${times(41, String, ',')}`, policy)[0].meta.limit_name).toBe('maxPageSize');
  });

  it.each([
    [{ limits: { pageSzie: 5 } }, /Did you mean "pageSize"/],
    [{ limits: { pageSize: 0 } }, /limits.pageSize/],
    [{ limits: { pageSize: 9, maxPageSize: 8 } }, /maxPageSize/],
    [{ defaultSort: 'nope' }, /defaultSort/],
  ])('throws on the policy %j', (part, message) => {
    expect(() => compileQuery('', { ...books, ...part })).toThrow(message);
  });
});

it('names the option that =ilike= needs', () => {
  expect(errorsOf('filter=note=ilike=a')[0].detail).toContain('not declared with "wildcard"');
});
