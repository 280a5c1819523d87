import { faultsOf, onEachMongoose, useModels } from '../../support/one-model';

// Such code leaves no trace on the query, so only comparing the row with what is stored can find it.
onEachMongoose((base) => {
  const { serve } = useModels(base);
  const schemaOf = () => new base.Schema({ settings: base.Schema.Types.Mixed });
  const hideKey = (row) => void delete row.settings?.key;

  const byInitHook = serve(schemaOf().post('init', hideKey));
  const byExec = serve(schemaOf());
  const { prototype } = byExec.Model.Query;
  const { exec } = prototype;
  prototype.exec = async function () {
    const result = await exec.call(this);
    if (this.op === 'find') result.forEach(hideKey);
    return result;
  };

  it.each([
    ["post('init')", byInitHook],
    ['a replaced exec', byExec],
  ])('refuses a write that would erase what %s has removed from the row that was read', async (_, things) => {
    const row = { settings: { theme: 'dark', key: 'secret' } };
    const id = await things.insert(row);
    expect(await things.read(id)).toEqual({ settings: { theme: 'dark' } });
    expect(faultsOf(await things.patch(id, { settings: { theme: 'light' } }))).toEqual([
      '403 field_not_writable settings',
    ]);
    expect(await things.stored(id)).toEqual(row);
  });
});
