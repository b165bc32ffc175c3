<?xml version="1.0"?>
<svg width="10"><g/></svg>
