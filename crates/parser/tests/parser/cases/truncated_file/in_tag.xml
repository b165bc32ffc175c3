<nta>
  <template>
    <location id="i