<project>
  <artifactId>demo</artifactId>
</project>
