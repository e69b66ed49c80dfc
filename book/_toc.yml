format: jb-book
root: book/index
parts:
  - caption: Getting started
    chapters:
      - file: book/installation
      - file: book/methods
  - caption: Lectures
    chapters:
      - glob: lectures/*
  - caption: Exercise sheets
    chapters:
      - glob: exercises/*
  - caption: Teaching
    chapters:
      - file: book/instructors
      - file: book/plans
      - file: book/hub
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/glossary
      - file: book/commands
      - file: book/files
      - file: book/api
      - file: book/limits
      - file: book/performance
      - file: book/bibliography
  - caption: Contributing
    chapters:
      - file: book/architecture
      - file: book/authoring
